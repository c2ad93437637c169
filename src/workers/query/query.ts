/** Reads a query's parameters, against the table that it asks. */
import { durationMillis, isDuration } from '../../crds/duration.ts';
import { hint } from '../../crds/problem.ts';
import type { Head } from '../../backends/catalog/head.ts';
import { ALL_TIME, type TimeSpan } from '../../backends/catalog/table-rows.ts';
import { valueNames, type TableColumn } from '../../pipeline/table-columns.ts';
import type { Stored } from '../../pipeline/values.ts';
import { badQuery, checkParameters, PAGING_PARAMETERS } from './parameters.ts';
import { readTime, readValue } from './query-values.ts';

/** The column of a query that counts the rows of a table with columns. */
export const COUNT_COLUMN = 'count';

export interface Query {
  /** What is stored: the key, then the time if there is one, then the values. */
  stored: TableColumn[];
  /** The values that each filtered column may have, by its index in `stored`. */
  where: Map<number, Stored[]>;
  span: TimeSpan;
  /** In milliseconds: only the records that had arrived by then count. */
  asOf?: number;
  /** Absent when records are listed. `columns` are indexes in `stored`, and no interval means all time. */
  grouping?: { columns: number[]; intervalMicros?: number };
  result: TableColumn[];
  /** The index in `result` of the time, if it is there. */
  timeAt?: number;
  order: { at: number; descending: boolean }[];
}

const PARAMETERS = ['from', 'to', 'groupBy', 'interval', 'orderBy', 'asOf', ...PAGING_PARAMETERS];
const WHERE = 'where.';

/** A column that no job has fed yet has no rows, so its type does not matter. */
export function storedColumns({ plan: { shape }, columns }: Head): TableColumn[] {
  const names = [...shape.key, ...(shape.time ? [shape.time.column] : []), ...valueNames(shape)];
  return names.map((name) => {
    const measure = shape.measures?.find((candidate) => candidate.name === name);
    return columns.find((column) => column.name === name) ?? { name, type: 'string', function: measure?.function };
  });
}

function indexOf(name: string, columns: TableColumn[], parameter: string): number {
  const names = columns.map((column) => column.name);
  if (!names.includes(name)) throw badQuery(`${parameter}: no column "${name}" can be used here. ${hint(name, names)}`);
  return names.indexOf(name);
}

function readWhere(parameters: URLSearchParams, filterable: TableColumn[]): Query['where'] {
  const where: Query['where'] = new Map();
  for (const [parameter, text] of parameters) {
    if (!parameter.startsWith(WHERE)) continue;
    const at = indexOf(parameter.slice(WHERE.length), filterable, parameter);
    where.set(at, [...new Set([...(where.get(at) ?? []), readValue(text, filterable[at]!, parameter)])]);
  }
  return where;
}

function readSpan(parameters: URLSearchParams, { plan }: Head): TimeSpan {
  const [from, to] = (['from', 'to'] as const).map((name) => {
    const text = parameters.get(name);
    if (text !== null && !plan.shape.time) throw badQuery(`${name}: the table ${plan.name} has no time.`);
    return text === null
      ? ALL_TIME[name]
      : Math.max(ALL_TIME.from, Math.min(ALL_TIME.to, Number(readTime(text, name))));
  }) as [number, number];
  if (from > to) throw badQuery('from is later than to.');
  return { from, to };
}

function readInterval(text: string | null, { plan: { name, shape } }: Head): number | undefined {
  const own = shape.time?.intervalMillis;
  if (text === null || text === 'all') return text === null && own ? own * 1000 : undefined;
  if (!shape.time) throw badQuery(`interval: the table ${name} has no time.`);
  if (!isDuration(text)) throw badQuery(`interval: "${text}" is not all, or a duration such as 5m, 1h or 1d.`);
  const millis = durationMillis(text);
  if (!Number.isSafeInteger(millis * 2000)) throw badQuery(`interval: ${text} is too long. Use all.`);
  if (shape.measures && own && millis % own !== 0) {
    throw badQuery(`interval: ${text} is not a multiple of the table's own, which is ${own / 1000}s.`);
  }
  return millis * 1000;
}

function readGrouping(parameters: URLSearchParams, head: Head, groupable: TableColumn[]): Query['grouping'] {
  const { key, time, measures } = head.plan.shape;
  const [groupBy, interval] = [parameters.get('groupBy'), parameters.get('interval')];
  if (!measures && groupBy === null && (interval ?? 'all') === 'all') return undefined;
  const names = groupBy === 'none' ? [] : [...new Set(groupBy?.split(',').map((name) => name.trim()) ?? key)];
  if (time && names.includes(time.column)) throw badQuery(`groupBy: ${time.column} is the time. Use interval.`);
  const columns = names.map((name) => indexOf(name, groupable, 'groupBy'));
  return { columns, intervalMicros: readInterval(interval, head) };
}

function resultColumns({ plan: { shape } }: Head, stored: TableColumn[], grouping: Query['grouping']): TableColumn[] {
  if (!grouping) return stored;
  const groups = grouping.columns.map((at) => stored[at]!);
  if (grouping.intervalMicros) groups.push(stored[shape.key.length]!);
  if (shape.measures) return [...groups, ...stored.slice(-shape.measures.length)];
  const name = groups.some((column) => column.name === COUNT_COLUMN) ? `_${COUNT_COLUMN}` : COUNT_COLUMN;
  return [...groups, { name, type: 'integer', function: 'count' }];
}

export function parseQuery(parameters: URLSearchParams, head: Head): Query {
  checkParameters(parameters, PARAMETERS, WHERE);
  const { shape } = head.plan;
  const stored = storedColumns(head);
  const selectable = shape.measures ? stored.slice(0, shape.key.length) : stored;
  const grouping = readGrouping(parameters, head, selectable);
  const result = resultColumns(head, stored, grouping);
  const timeAt = result.findIndex(({ name }) => name === shape.time?.column);
  const order = (parameters.get('orderBy')?.split(',') ?? []).map((term) => ({
    at: indexOf(term.trim().replace(/^-/, ''), result, 'orderBy'),
    descending: term.trim().startsWith('-'),
  }));
  const where = readWhere(parameters, selectable);
  const asOf = parameters.get('asOf');
  return {
    stored,
    where,
    span: readSpan(parameters, head),
    asOf: asOf === null ? undefined : Math.floor(Number(readTime(asOf, 'asOf')) / 1000),
    grouping,
    result,
    timeAt: timeAt < 0 ? undefined : timeAt,
    order,
  };
}
