/** Reads an archived file's raw records back into slices, as the log gave them. */
import { envelopeEncoder } from '../../pipeline/envelope.ts';
import { sliceOf, type LogRecord, type Slice } from '../../pipeline/slice.ts';
import type { Sandbox } from '../../pipeline/sql/sandbox.ts';
import type { ArchivedFile } from '../archive/manifest.ts';
import { readParquet, rowGroupRows } from '../archive/parquet.ts';

type Text = string | null;
/** `numbers` is a JSON array with each record's length, offset, arrival and line. */
type Group = [partition: number, layout: Text, origin: Text, fault: Text, hex: string, numbers: string];

const NUMBERS_A_RECORD = 4;

function toSlice([partition, layout, origin, fault, hex, text]: Group): Slice {
  const bytes = Buffer.from(hex, 'hex');
  const numbers = JSON.parse(text) as number[];
  const envelopeOf = layout === null ? undefined : envelopeEncoder(layout, origin ?? '');
  const records: LogRecord[] = [];
  for (let at = 0, start = 0; at < numbers.length; at += NUMBERS_A_RECORD) {
    const value = bytes.subarray(start, (start += numbers[at]!));
    records.push({ value, envelope: envelopeOf?.(numbers[at + 3]!, fault ?? undefined) });
  }
  const column = (nth: number): Float64Array =>
    Float64Array.from(records, (_, at) => numbers[at * NUMBERS_A_RECORD + nth]!);
  return { ...sliceOf(records), partition, offsets: column(1), times: column(2) };
}

/** A row group at a time. Records leave DuckDB joined into a few long texts, since each value that crosses is slow. */
export async function* rawRecordsOf(sandbox: Sandbox, file: ArchivedFile, path: string): AsyncGenerator<Slice[]> {
  const step = rowGroupRows(file);
  for (let first = 0; first < file.rows; first += step) {
    const groups = await sandbox.rows<Group>(`
      select _partition, _layout, _origin, ${file.undecodable ? '_fault' : 'null::varchar'}, string_agg(hex(_raw), ''),
        '[' || string_agg(concat_ws(',', octet_length(_raw), _offset, epoch_ms(_arrived), coalesce(_line, 0)), ',') || ']'
      from ${readParquet([path])} where file_row_number >= ${first} and file_row_number < ${first + step} group by 1, 2, 3, 4`);
    yield groups.map(toSlice);
  }
}
