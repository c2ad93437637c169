/** Records whose values stand at fixed places: a line each, or back to back with `format.recordLength`. */
import type { FixedWidthLayout } from '../../../pipeline/layout.ts';
import { SAMPLE_BYTES } from '../limits.ts';
import { cutText, type Cutter } from './cutter.ts';
import { DelimitedCutter } from './delimited-cutter.ts';
import { UNSURE_HEADER } from './delimited-header.ts';
import { looksLikeValue, shareOf } from './delimited-sample.ts';
import { columnStarts, findColumns, headerAt, isSureHeader, tableLines, valuesAt } from './fixed-width-columns.ts';
import { withHabits } from './habits.ts';
import { isWordedAsTrailer, RULE, startsWithAny, withoutTrailer } from './margins.ts';
import { peek } from './peek.ts';
import type { Batch, Bytes, FormatReader, RawRecord, Reading } from './reader.ts';
import { readText } from './text.ts';

const LEAST_COLUMNS = 3;
const MOST_SURVEYED = 200;
const HASH = 0x23;
const CUT_OFF = 'The file ends within this record, which is shorter than those before it.';

/** Cuts after every so many characters. */
class LengthCutter implements Cutter {
  readonly #length: number;
  #count = 0;

  constructor(length: number) {
    this.#length = length;
  }

  cut(bytes: Buffer, last: boolean, records: RawRecord[]): number {
    let start = 0;
    let characters = 0;
    for (let at = 0; at < bytes.length; at++) {
      const isWithinCharacter = (bytes[at]! & 0xc0) === 0x80 && at - start < 4 * this.#length;
      if (isWithinCharacter || characters++ < this.#length) continue;
      records.push({ bytes: bytes.subarray(start, at), line: ++this.#count });
      [start, characters] = [at, 1];
    }
    if (!last) return start;
    const rest = this.unfinished(bytes.subarray(start));
    if (characters === this.#length) records.push(rest);
    else if (rest.bytes.some((byte) => byte > 0x20)) records.push({ ...rest, fault: CUT_OFF, open: true });
    return bytes.length;
  }

  unfinished(left: Buffer): RawRecord {
    return { bytes: left, line: this.#count + 1 };
  }
}

function cutterOf({ format: { recordLength } }: Pick<Reading, 'format'>): Cutter {
  return recordLength ? new LengthCutter(recordLength) : new DelimitedCutter({ separator: ' ', quoted: false });
}

function sampleOf(head: Buffer, reading: Pick<Reading, 'format'>): RawRecord[] {
  const records: RawRecord[] = [];
  cutterOf(reading).cut(head, head.length < SAMPLE_BYTES, records);
  const isSkipped = startsWithAny(reading.format.skipPrefixes);
  return records.filter(({ bytes }) => !isSkipped(bytes)).slice(0, MOST_SURVEYED);
}

/** What the beginning of an input shows. */
interface Survey {
  layout: FixedWidthLayout;
  header?: RawRecord;
  /** The line that may be a header, and would pass for a record too. */
  unsure?: number;
  /** Editors drop the blanks at a line's end, so only a line that is shorter than all others is known to be no record. */
  shortest: number;
}

function survey(head: Buffer, reading: Reading): Survey {
  const sample = sampleOf(head, reading);
  const lines = sample.map(({ bytes }) => bytes.toString());
  const at = headerAt(lines, reading);
  const table = tableLines(lines.slice(at + 1));
  const columns = reading.fields.length === 0 && { columns: findColumns(table, lines[at]) };
  const reach = Math.max(0, ...reading.fields.map(({ start = 0, length = 0 }) => start + length)) || Infinity;
  const whole = sample.at(-1)?.open && table.at(-1) === lines.at(-1) ? table.slice(0, -1) : table;
  return {
    layout: withHabits<FixedWidthLayout>({ type: 'fixedWidth', ...columns }, head, () => sample, reading),
    ...(isSureHeader(lines, at, reading) ? { header: sample[at] } : { unsure: sample[at]?.line }),
    shortest: whole.length > 0 ? Math.min(reach, ...whole.map(({ length }) => length)) : 0,
  };
}

async function* tableOf(
  cuts: AsyncIterable<RawRecord[]>,
  { layout, header, unsure, shortest }: Survey,
  reading: Reading,
): AsyncIterable<Batch, void> {
  const isSkipped = startsWithAny(reading.format.skipPrefixes);
  const isRule = (bytes: Buffer): boolean => bytes[0]! < 0x40 && RULE.test(bytes.toString('latin1', 0, 256));
  const isAbove = ({ line }: RawRecord): boolean => header !== undefined && line < header.line;
  const isMargin = (record: RawRecord, { bytes } = record): boolean =>
    isSkipped(bytes) ||
    (header !== undefined && (bytes.equals(header.bytes) || isRule(bytes))) ||
    (isAbove(record) && (shortest === 0 || bytes[0] === HASH || bytes.toString().trimEnd().length < shortest));
  for await (const all of cuts) {
    const records = all.filter((record) => record.isBreak || !isMargin(record));
    for (const record of records) {
      if (isAbove(record)) record.fault ??= `The line stands above the header, which is on line ${header!.line}.`;
      else if (record.line === unsure) record.fault ??= UNSURE_HEADER;
    }
    const skipped = all.length - records.length - Number(all.some(({ line }) => line === header?.line));
    if (all.length > 0) yield { layout, records, skipped };
  }
}

async function* read(input: Bytes, reading: Reading): AsyncIterable<Batch, void> {
  const text = await readText(input, reading.format.encoding);
  const { head, input: utf8 } = await peek(text.utf8, SAMPLE_BYTES);
  const found = survey(head, reading);
  const isShort = (bytes: Buffer): boolean => bytes.length < found.shortest;
  const isTrailer = (text: string): boolean => text.length < found.shortest && isWordedAsTrailer(text.trim());
  const table = tableOf(cutText(text, cutterOf(reading), utf8), found, reading);
  for await (const batch of withoutTrailer(table, (bytes) => isTrailer(bytes.toString().trimEnd()))) {
    const last = batch.records.at(-1);
    if (last?.open && isShort(last.bytes)) last.fault ??= CUT_OFF;
    yield { ...batch, note: text.note };
  }
}

/** Lines that a separator cuts evenly are delimited, and sentences have no columns of numbers. */
function recognises({ text }: { text: string }): boolean {
  const lines = tableLines(text.split(/\r\n?|\n/, MOST_SURVEYED).filter((line) => line.trim() !== ''));
  const starts = columnStarts(lines).map((start) => ({ start }));
  const isDelimited = [/[\t;|]/, /\D,|,\D|,\d+,/].some((sign) => shareOf(lines, (line) => sign.test(line)) > 0.5);
  const hasValues = shareOf(lines, (line) => valuesAt(line, starts).some(looksLikeValue)) >= 0.5;
  return lines.length > 1 && starts.length >= LEAST_COLUMNS && !isDelimited && hasValues;
}

export const fixedWidth: FormatReader = { recognises, read };
