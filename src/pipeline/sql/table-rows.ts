/**
 * The last query of a batch: it turns the steps' output into a table's rows, and returns them as a few long texts,
 * because crossing into JavaScript costs more for each value than for each byte.
 *
 * A text has four cells a row, all joined by newlines, which JSON text never holds:
 *
 *   with columns    position | time   | key | values
 *   with measures   place    | bucket | key | partials
 *   a refused row   position | empty  | empty | reason
 */
import type { Rejections } from '../decode/decoder.ts';
import { FIRST_ROW_YEAR, LAST_ROW_YEAR, MAX_KEY_BYTES, MAX_ROW_BYTES } from '../limits.ts';
import { MEASURES } from '../measures/measures.ts';
import type { Column, TableOutput } from '../plan.ts';
import { keyPartsSql } from '../row-key.ts';
import { outputColumn } from '../table-columns.ts';
import { withBucketSql } from '../time-buckets.ts';
import { columnSql } from '../values.ts';
import { identifier, literal } from './quote.ts';
import { POSITION } from './row-wise.ts';

export const CELLS_IN_A_ROW = 4;

export const FIRST_MICROS = Date.UTC(FIRST_ROW_YEAR, 0) * 1000;
export const END_MICROS = Date.UTC(LAST_ROW_YEAR + 1, 0) * 1000;
const MEBIBYTE = 1024 * 1024;
/** The most bytes that JSON can make of one. */
const ESCAPE_GROWTH = 6;

export type Check = [condition: string, reason: string];

function valueChecks({ name, type }: Column, value: string): Check[] {
  if (type === 'float') return [[`not isfinite(${value})`, `column ${name} is not a finite number.`]];
  return type === 'timestamp' ? [[`abs(${value}) > 8e18`, `column ${name} is too far in time.`]] : [];
}

/** Holds when the JSON of the texts exceeds the limit. The JSON is made only of texts that are long enough for that. */
function exceeds(texts: string[], limit: number): string {
  if (texts.length === 0) return 'false';
  const plain = texts.map((text) => `coalesce(strlen(${text}), 0) + 1`).join(' + ');
  return `case when ${plain} > ${limit / ESCAPE_GROWTH - 1} then strlen(json_array(${texts.join(', ')})) > ${limit} end`;
}

/** The output with its key as k0…, its time as __time, its other columns as v0…, and why a row cannot be stored. */
function checkedRows(revision: TableOutput, values: Column[], output: string): string {
  const { key, time } = revision.shape;
  const keys = keyPartsSql(key.map((name) => outputColumn(revision, name)));
  const texts = values.flatMap(({ type }, at) => (type === 'string' || type === 'json' ? [`v${at}`] : []));
  const checks: Check[] = [
    ['__time is null', `column ${time?.column} is empty, and the table needs it as the row's time.`],
    [
      `__time < ${FIRST_MICROS} or __time >= ${END_MICROS}`,
      `column ${time?.column} is outside the years ${FIRST_ROW_YEAR} to ${LAST_ROW_YEAR}.`,
    ],
    [
      exceeds(
        keys.map((_, at) => `k${at}`),
        MAX_KEY_BYTES,
      ),
      `the row's key is over the limit of ${MAX_KEY_BYTES} bytes.`,
    ],
    [exceeds(texts, MAX_ROW_BYTES), `the row is over the limit of ${MAX_ROW_BYTES / MEBIBYTE} MiB.`],
    ...values.flatMap((column, at) => valueChecks(column, `v${at}`)),
  ];
  const columns = [
    ...keys.map((sql, at) => `${sql} as k${at}`),
    ...values.map((column, at) => `${columnSql(column)} as v${at}`),
    `${time ? `epoch_us(${identifier(time.column)}::timestamp)` : '0::bigint'} as __time`,
  ];
  const refusal = checks.map(([condition, reason]) => `when ${condition} then ${literal(reason)}`).join(' ');
  return `select *, case ${refusal} end as __refusal from (select ${POSITION}, ${columns.join(', ')} from (${output}))`;
}

function cells(revision: TableOutput, [place, time]: [string, string], values: string[]): string {
  const key = revision.shape.key.map((_, at) => `k${at}`).join(', ');
  return `case when __refusal is null
    then concat_ws(chr(10), ${place}, ${time}, json_array(${key}), json_array(${values.join(', ')}))
    else concat_ws(chr(10), ${place}, '', '', __refusal) end`;
}

function recordRows(revision: TableOutput, revisionId: string, output: string): string {
  const values = (revision.shape.columns ?? []).map((name) => outputColumn(revision, name));
  const packed = [literal(revisionId), ...values.map((_, at) => `v${at}::varchar`)];
  return `select ${POSITION} // 1024 as piece, ${cells(revision, [POSITION, '__time'], packed)} as cells
    from (${checkedRows(revision, values, output)})`;
}

function measureRows(revision: TableOutput, output: string, place: string): string {
  const { key, time, measures = [] } = revision.shape;
  const names = [...new Set(measures.flatMap(({ column }) => column ?? []))];
  const partials = measures.map(({ function: kind, column }) =>
    MEASURES[kind].sql(column === undefined ? '1' : `v${names.indexOf(column)}`),
  );
  const values = names.map((name) => outputColumn(revision, name));
  const rows = `select *, case when __refusal is null then ${place} else ${POSITION} end as place
    from (${checkedRows(revision, values, output)})`;
  // The time of a refused row may lie beyond what a calendar can take.
  const usable = time?.timeZone ? '(case when __refusal is null then __time end)' : '__time';
  return `select 0 as piece, ${cells(revision, ['place', 'bucket'], partials)} as cells
    from (${withBucketSql(rows, usable, time?.intervalMillis ?? 1, time?.timeZone)})
    group by __refusal, place, bucket, ${key.map((_, at) => `k${at}`).join(', ')}`;
}

/** `output` is a query of the last step's rows, with their positions. Measures are summed up for each `place`. */
export function tableRowsQuery(revision: TableOutput, revisionId: string, output: string, place: string): string {
  const rows = revision.shape.measures
    ? measureRows(revision, output, place)
    : recordRows(revision, revisionId, output);
  return `select string_agg(cells, chr(10)) from (${rows}) group by piece`;
}

/** Of a record's reasons the first in the order of text, so that it does not depend on the order of its rows. */
export function refusalsIn(pieces: string[][]): Rejections {
  const refusals: Rejections = new Map();
  for (const cells of pieces) {
    for (let at = 0; at < cells.length; at += CELLS_IN_A_ROW) {
      if (cells[at + 1] !== '') continue;
      const [position, reason] = [Number(cells[at]), cells[at + 3]!];
      if (reason <= (refusals.get(position) ?? reason)) refusals.set(position, reason);
    }
  }
  return refusals;
}
