/** CSV and its relatives. */
import { isUtf8 } from 'node:buffer';
import { HeadraceError, messageOf } from '../../../pipeline/errors.ts';
import { splitValues } from '../../../pipeline/formats/delimited.ts';
import type { DelimitedLayout } from '../../../pipeline/layout.ts';
import { SAMPLE_BYTES } from '../limits.ts';
import { cutText } from './cutter.ts';
import { DelimitedCutter, type Dialect } from './delimited-cutter.ts';
import { findHeader, givesTypes, isTitle, withHeaderSeparator, type HeaderFinding } from './delimited-header.ts';
import { sampleRecords, sampleRows, valuesOf, type Row } from './delimited-sample.ts';
import { findSeparator } from './delimited-separator.ts';
import { withHabits } from './habits.ts';
import { isTrailer, startsWithAny, withoutTrailer } from './margins.ts';
import { peek } from './peek.ts';
import type { Batch, Bytes, FormatReader, RawRecord, Reading } from './reader.ts';
import { readText } from './text.ts';

/** The first line by which Excel is told the separator. */
const SEPARATOR_LINE = /^"?sep=([\t\x20\x21\x23-\x7e])"?[ \t]*(?:[\r\n]|$)/i;
const BYTE_ORDER_MARK = Buffer.from('\ufeff');

/** What the beginning of an input shows. */
interface Survey {
  layout: DelimitedLayout;
  finding?: HeaderFinding;
  /** The lines that are neither records nor the header. */
  margins: Set<number>;
  /** The header and the row of types, which files that were joined end to end have again. */
  repeated: Buffer[];
  /** The header and some records. */
  rows: Row[];
}

function headerNames({ bytes, line, fault }: RawRecord, dialect: Dialect): string[] {
  try {
    if (fault) throw new Error(fault);
    if (!isUtf8(bytes)) throw new Error('it is not UTF-8. Set format.encoding, for example to windows-1252.');
    return splitValues(bytes, { type: 'delimited', ...dialect, header: null });
  } catch (cause) {
    throw new HeadraceError('unreadable-input', `The header on line ${line} cannot be read: ${messageOf(cause)}`);
  }
}

function survey(head: Buffer, reading: Reading): Survey {
  const { format } = reading;
  const quoted = format.quoted ?? true;
  const announced = SEPARATOR_LINE.exec(head.toString('latin1', 0, 32))?.[1];
  const dialect = { separator: format.separator ?? announced ?? findSeparator(head, quoted, reading), quoted };
  const isSkipped = startsWithAny(format.skipPrefixes);
  const sampled = sampleRows(head, dialect).filter(
    ({ record }, at) => !(announced && at === 0) && !isSkipped(record.bytes),
  );
  const rows = withHeaderSeparator(sampled, reading);
  const finding = findHeader(rows, reading);
  const margins = new Set(announced ? [1] : []);
  const at = rows.findIndex(({ line }) => line === finding?.line && !finding.doubt);
  const [header, next] = at < 0 ? [] : rows.slice(at);
  const types = next && givesTypes(next, rows.slice(at + 2)) ? [next] : [];
  for (const { line } of [...rows.slice(0, Math.max(0, at)).filter((row) => isTitle(row, header!)), ...types])
    margins.add(line);
  const names = header
    ? headerNames(header.record, { quoted, separator: header.separator ?? dialect.separator })
    : null;
  const layout: DelimitedLayout = { type: 'delimited', ...dialect, header: names };
  return {
    layout: withHabits(layout, head, () => sampleRecords(head, dialect, Infinity), reading),
    finding,
    margins,
    repeated: [...(header ? [header] : []), ...types].map(({ record }) => record.bytes),
    rows: rows.filter(({ line }) => !margins.has(line)),
  };
}

function repeats(line: Buffer, bytes: Buffer): boolean {
  if (bytes.length === line.length) return bytes[0] === line[0] && bytes.equals(line);
  return bytes[0] === BYTE_ORDER_MARK[0] && bytes.equals(Buffer.concat([BYTE_ORDER_MARK, line]));
}

/** Takes the header and the margins out of the records. */
async function* tableOf(cuts: AsyncIterable<RawRecord[]>, found: Survey, reading: Reading): AsyncIterable<Batch, void> {
  const { layout, finding, margins, repeated } = found;
  const isSkipped = startsWithAny(reading.format.skipPrefixes);
  const headerLine = layout.header ? finding!.line : 0;
  let header = repeated[0];
  for await (const all of cuts) {
    const records: RawRecord[] = [];
    let skipped = 0;
    for (const record of all) {
      const { bytes, line, isBreak } = record;
      if (isBreak) records.push(record);
      else if (line === headerLine) continue;
      else if (margins.has(line) || isSkipped(bytes) || repeated.some((known) => repeats(known, bytes))) skipped++;
      else if (line < headerLine)
        records.push({ ...record, fault: `The line stands above the header, which is on line ${headerLine}.` });
      else records.push(line === finding?.line ? { fault: finding.doubt, ...record } : record);
    }
    if (all.length === 0) continue;
    yield { layout, header, records, skipped };
    header = undefined;
  }
}

async function* read(input: Bytes, reading: Reading): AsyncIterable<Batch, void> {
  const text = await readText(input, reading.format.encoding);
  const { head, input: utf8 } = await peek(text.utf8, SAMPLE_BYTES);
  const found = survey(head, reading);
  const { layout, rows } = found;
  const sampled = (): string[][] => rows.map(({ values }) => values);
  const table = tableOf(cutText(text, new DelimitedCutter(layout), utf8), found, reading);
  for await (const batch of withoutTrailer(table, (bytes) => isTrailer(valuesOf(bytes, layout), sampled))) {
    yield { ...batch, note: text.note };
  }
}

export const delimited: FormatReader = { recognises: ({ text }) => !/^\s*<[?!a-z]/i.test(text), read };
