import type { Layout } from '../layout.ts';
import { MAX_KEY_BYTES } from '../limits.ts';
import type { SourcePlan } from '../plan.ts';
import { Cells } from './cutter.ts';
import { cutterFor } from './formats.ts';
import { jsonCutter } from './json.ts';

/** 7, 007, +7 and 7.0 are one integer, so they must share a partition. */
function canonicalInteger(value: Buffer): Buffer {
  const text = value.toString('latin1').trim();
  return Buffer.from(text.replace(/^(?:\+|(-))?0*(\d+)(?:\.0*)?$/, '$1$2'), 'latin1');
}

/** Reads the bytes that pick a record's partition. An unreadable record has none. */
export function keyReader(source: SourcePlan, layout: Layout): (record: Buffer) => Buffer | undefined {
  const { decoding } = source;
  const field = decoding.fields.findIndex(({ name }) => name === source.key);
  if (field < 0) return () => undefined;
  const isInteger = decoding.fields[field]?.type === 'integer';
  const { type, nullValues } = decoding.format;
  // Ingest wrote these records itself, so they need no check beyond their key.
  const isPlain = !nullValues && decoding.fields[field]?.type === 'string' && !decoding.fields[field].trim;
  const isOwn = layout.type === 'json' && type !== 'json' && isPlain;
  const cutter = isOwn
    ? jsonCutter({ ...decoding, fields: [decoding.fields[field]!] }, true)
    : cutterFor(decoding, layout);
  const cells = new Cells(decoding);
  return (record) => {
    if (cutter.cut(record, 0, record.length, cells) !== undefined) return undefined;
    const value = cells.value(isOwn ? 0 : field, record)?.subarray(0, MAX_KEY_BYTES);
    return value && (isInteger ? canonicalInteger(value) : Buffer.from(value));
  };
}
