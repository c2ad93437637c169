/** CSV and its relatives. */
import { isUtf8 } from 'node:buffer';
import { HeadraceError, messageOf } from '../../../pipeline/errors.ts';
import { splitValues } from '../../../pipeline/formats/delimited.ts';
import type { DelimitedLayout } from '../../../pipeline/layout.ts';
import { SAMPLE_BYTES } from '../limits.ts';
import { cutText } from './cutter.ts';
import { DelimitedCutter } from './delimited-cutter.ts';
import { findHeader } from './delimited-header.ts';
import { sampleRows } from './delimited-sample.ts';
import { findSeparator } from './delimited-separator.ts';
import { peek } from './peek.ts';
import type { Batch, Bytes, FormatReader, RawRecord, Reading } from './reader.ts';
import { readText } from './text.ts';

/** The first line by which Excel is told the separator. */
const SEPARATOR_LINE = /^"?sep=([\t\x20\x21\x23-\x7e])"?[ \t]*(?:[\r\n]|$)/i;
const BYTE_ORDER_MARK = Buffer.from('\ufeff');

function headerNames({ bytes, line, fault }: RawRecord, layout: DelimitedLayout): string[] {
  try {
    if (fault) throw new Error(fault);
    if (!isUtf8(bytes)) throw new Error('it is not UTF-8. Set format.encoding, for example to windows-1252.');
    return splitValues(bytes, layout);
  } catch (cause) {
    throw new HeadraceError('unreadable-input', `The header on line ${line} cannot be read: ${messageOf(cause)}`);
  }
}

/** Files that were joined end to end have their header again, with or without a byte-order mark. */
function repeats(header: Buffer, { bytes }: RawRecord): boolean {
  if (bytes.length === header.length) return bytes[0] === header[0] && bytes.equals(header);
  return bytes[0] === BYTE_ORDER_MARK[0] && bytes.equals(Buffer.concat([BYTE_ORDER_MARK, header]));
}

/** Takes the header out of the records, which it holds back until the layout is known. */
async function* underHeader(
  cuts: AsyncIterable<RawRecord[]>,
  bare: DelimitedLayout,
  line: number,
): AsyncIterable<Batch, void> {
  const above: RawRecord[] = [];
  let header: Buffer | undefined;
  let layout = bare;
  for await (const records of cuts) {
    if (header) {
      yield { layout, records: records.filter((record) => !repeats(header!, record)) };
      continue;
    }
    const at = records.findIndex((record) => record.line >= line);
    const fault = `The line stands above the header, which is on line ${line}.`;
    above.push(...(at < 0 ? records : records.slice(0, at)).map((record) => ({ ...record, fault })));
    if (at < 0) continue;
    layout = { ...bare, header: headerNames(records[at]!, bare) };
    header = Buffer.from(records[at]!.bytes);
    const below = records.slice(at + 1).filter((record) => !repeats(header!, record));
    yield { layout, header, records: [...above, ...below] };
  }
}

async function* skipFirstLine(cuts: AsyncIterable<RawRecord[]>): AsyncIterable<RawRecord[]> {
  for await (const records of cuts) yield records[0]?.line === 1 && !records[0].fault ? records.slice(1) : records;
}

async function* read(input: Bytes, reading: Reading): AsyncIterable<Batch, void> {
  const text = await readText(input, reading.format.encoding);
  const { head, input: utf8 } = await peek(text.utf8, SAMPLE_BYTES);
  const quoted = reading.format.quoted ?? true;
  const announced = SEPARATOR_LINE.exec(head.toString('latin1', 0, 32))?.[1];
  const separator = reading.format.separator ?? announced ?? findSeparator(head, quoted, reading);
  const layout: DelimitedLayout = { type: 'delimited', separator, quoted, header: null };
  const found = findHeader(sampleRows(head, layout).slice(announced ? 1 : 0), reading);

  const lines = cutText({ ...text, utf8 }, new DelimitedCutter(layout));
  const cuts = announced ? skipFirstLine(lines) : lines;
  if (found && !found.doubt) return yield* underHeader(cuts, layout, found.line);
  for await (const records of cuts) {
    if (found && records[0]?.line === found.line) records[0].fault ??= found.doubt;
    if (records.length > 0) yield { layout, records };
  }
}

export const delimited: FormatReader = { recognises: ({ text }) => !/^\s*<[?!a-z]/i.test(text), read };
