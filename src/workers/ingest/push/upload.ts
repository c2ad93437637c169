/**
 * The body in which `headrace send` posts a part of a file. Only the sender sees the whole file, so it cuts the records,
 * and they keep the lines and faults that they would have had from a folder.
 *
 *   {"format": 1, "layout": LAYOUT} LF
 *   then for each record: line (6 bytes, big-endian) | fault's length (2) | record's length (4) | fault | record
 */
import { Type } from '@sinclair/typebox';
import { Value } from '@sinclair/typebox/value';
import { HeadraceError } from '../../../pipeline/errors.ts';
import { Layout } from '../../../pipeline/layout.ts';
import { MAX_RECORD_BYTES } from '../../../pipeline/limits.ts';
import { LF, TOO_LONG } from '../formats/cutter.ts';
import type { Batch, RawRecord } from '../formats/reader.ts';

export const UPLOAD_TYPE = 'application/vnd.headrace.records';
const UPLOAD_FORMAT = 1;
const LINE_BYTES = 6;
const FAULT_LENGTH_AT = LINE_BYTES;
const RECORD_LENGTH_AT = FAULT_LENGTH_AT + 2;
const FRAME_BYTES = RECORD_LENGTH_AT + 4;
const BATCH_RECORDS = 4096;
const NO_FAULT = Buffer.alloc(0);

const Preamble = Type.Object({ format: Type.Literal(UPLOAD_FORMAT), layout: Layout });

export function encodeUpload(layout: Layout, records: readonly RawRecord[]): Buffer {
  const parts: Buffer[] = [Buffer.from(`${JSON.stringify({ format: UPLOAD_FORMAT, layout })}\n`)];
  for (const { bytes, line, fault } of records) {
    const faultBytes = fault === undefined ? NO_FAULT : Buffer.from(fault);
    const frame = Buffer.allocUnsafe(FRAME_BYTES);
    frame.writeUIntBE(line, 0, LINE_BYTES);
    frame.writeUInt16BE(faultBytes.length, FAULT_LENGTH_AT);
    frame.writeUInt32BE(bytes.length, RECORD_LENGTH_AT);
    parts.push(frame, faultBytes, bytes);
  }
  return Buffer.concat(parts);
}

function malformed(): HeadraceError {
  const advice = 'Use the same version of headrace send as the server runs.';
  return new HeadraceError('bad-body', `The body is not ${UPLOAD_TYPE} of format ${UPLOAD_FORMAT}. ${advice}`);
}

function layoutOf(preamble: Buffer): Layout {
  let parsed: unknown;
  try {
    parsed = JSON.parse(preamble.toString());
  } catch {
    throw malformed();
  }
  if (!Value.Check(Preamble, parsed)) throw malformed();
  return parsed.layout;
}

export function* decodeUpload(body: Buffer): Iterable<Batch> {
  let at = body.subarray(0, 2 * MAX_RECORD_BYTES).indexOf(LF) + 1;
  const layout = layoutOf(body.subarray(0, at));
  while (at < body.length) {
    const records: RawRecord[] = [];
    while (at < body.length && records.length < BATCH_RECORDS) {
      if (at + FRAME_BYTES > body.length) throw malformed();
      const start = at + FRAME_BYTES + body.readUInt16BE(at + FAULT_LENGTH_AT);
      const end = start + body.readUInt32BE(at + RECORD_LENGTH_AT);
      if (end > body.length) throw malformed();
      const record: RawRecord = { bytes: body.subarray(start, end), line: body.readUIntBE(at, LINE_BYTES) };
      if (start > at + FRAME_BYTES) record.fault = body.toString('utf8', at + FRAME_BYTES, start);
      records.push(end - start > MAX_RECORD_BYTES ? { ...record, fault: TOO_LONG, limit: 'size' } : record);
      at = end;
    }
    yield { layout, records };
  }
}
