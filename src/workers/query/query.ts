/** Reads a query's parameters, against the table that it asks. */
import type { Head } from '../../backends/catalog/head.ts';
import { hint } from '../../crds/problem.ts';
import { MEASURES } from '../../pipeline/measures/measures.ts';
import { valueNames, type TableColumn } from '../../pipeline/table-columns.ts';
import type { Stored } from '../../pipeline/values.ts';
import { ROWS_PARAMETERS, WHERE, type Across } from './parameter-schemas.ts';
import { badQuery, checkParameters } from './parameters.ts';
import { readTimes, type QueryTimes } from './query-times.ts';
import { readValue } from './query-values.ts';

export interface Grouping {
  /** Indexes in `stored`. */
  columns: number[];
  /** What each group adds up: the table's measures, or a count of records. */
  measures: TableColumn[];
  /** Combines the groups' results in turn, by their first `width` columns. `measures` are indexes in those above. */
  across?: { function: Across; width: number; measures: number[] };
}

export interface Query extends QueryTimes {
  /** What is stored: the key, then the time if there is one, then the values. */
  stored: TableColumn[];
  /** The values that each filtered column may have, by its index in `stored`. */
  where: Map<number, Stored[]>;
  /** Absent when records are listed. */
  grouping?: Grouping;
  /** With a grouping: its columns, then its times, then its measures. */
  result: TableColumn[];
  /** How many leading columns of `result` tell the rows of one time apart. */
  keyWidth: number;
  /** The index in `result` of the time, if it is there. */
  timeAt?: number;
  order: { at: number; descending: boolean }[];
  /** How many rows of each interval are kept. */
  top?: number;
}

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

/** The name of a column that a query adds. No column of a table starts with an underscore. */
function freeName(name: string, taken: TableColumn[]): string {
  return taken.some((column) => column.name === name) ? `_${name}` : name;
}

function readWhere(parameters: URLSearchParams, filterable: TableColumn[]): Query['where'] {
  const allowed = new Map<number, Set<Stored>>();
  for (const [parameter, text] of parameters) {
    if (!parameter.startsWith(WHERE)) continue;
    const at = indexOf(parameter.slice(WHERE.length), filterable, parameter);
    allowed.set(at, (allowed.get(at) ?? new Set<Stored>()).add(readValue(text, filterable[at]!, parameter)));
  }
  return new Map([...allowed].map(([at, values]) => [at, [...values]]));
}

function isGrouped(parameters: URLSearchParams, { plan }: Head): boolean {
  const asksForCounts = ['groupBy', 'across', 'top'].some((name) => parameters.has(name));
  return plan.shape.measures !== undefined || asksForCounts || (parameters.get('interval') ?? 'all') !== 'all';
}

function readGrouping(parameters: URLSearchParams, head: Head, stored: TableColumn[]): Grouping {
  const { key, time, measures: own } = head.plan.shape;
  const across = parameters.get('across') as Across | null;
  const groupBy = parameters.get('groupBy') ?? (across ? 'none' : key.join());
  const names = groupBy === 'none' ? [] : [...new Set(groupBy.split(',').map((name) => name.trim()))];
  if (time && names.includes(time.column)) throw badQuery(`groupBy: ${time.column} is the time. Use interval.`);
  const columns = names.map((name) => indexOf(name, own ? stored.slice(0, key.length) : stored, 'groupBy'));
  const named = stored.filter(({ name }) => names.includes(name) || name === time?.column);
  const measures = own
    ? stored.slice(-own.length)
    : [{ name: freeName('count', named), type: 'integer', function: 'count' } as const];
  if (!across) return { columns, measures };
  const fitting = measures.flatMap(({ type }, at) => (MEASURES[across].accepts!.includes(type) ? [at] : []));
  return {
    columns: [...new Set([...columns, ...key.keys()])],
    measures,
    across: { function: across, width: columns.length, measures: fitting },
  };
}

function resultColumns(head: Head, stored: TableColumn[], grouping: Grouping, times: QueryTimes): TableColumn[] {
  const { columns, measures, across } = grouping;
  const result = columns.slice(0, across?.width).map((at) => stored[at]!);
  if (times.buckets) result.push(stored[head.plan.shape.key.length]!);
  const taken = [...result, ...measures];
  for (const name of times.hop ? ['windowStart', 'windowEnd'] : []) {
    result.push({ name: freeName(name, taken), type: 'timestamp' });
  }
  if (!across) return [...result, ...measures];
  const combined = across.measures.map((at): TableColumn => {
    const { name, type, scale } = measures[at]!;
    return { ...MEASURES[across.function].resultType({ type, scale }), name, function: across.function };
  });
  return [...result, ...combined, { name: freeName('keys', taken), type: 'integer', function: 'count' }];
}

/** With `top`, the time comes first, and the other terms rank the rows of each interval. */
function readOrder(parameters: URLSearchParams, result: TableColumn[], timeAt: number | undefined): Query['order'] {
  const order = (parameters.get('orderBy')?.split(',') ?? []).map((term) => ({
    at: indexOf(term.trim().replace(/^-/, ''), result, 'orderBy'),
    descending: term.trim().startsWith('-'),
  }));
  if (!parameters.has('top')) return order;
  const ranking = order.filter(({ at }) => at !== timeAt);
  if (ranking.length === 0) throw badQuery(`top needs a ranking, such as orderBy=-${result.at(-1)!.name}.`);
  if (timeAt === undefined) return ranking;
  return [order.find(({ at }) => at === timeAt) ?? { at: timeAt, descending: false }, ...ranking];
}

/** `now`, in milliseconds, is where a window ends unless the query says otherwise. */
export function parseQuery(parameters: URLSearchParams, head: Head, now = Date.now()): Query {
  checkParameters(parameters, ROWS_PARAMETERS, WHERE);
  const { shape } = head.plan;
  const stored = storedColumns(head);
  const grouping = isGrouped(parameters, head) ? readGrouping(parameters, head, stored) : undefined;
  const times = readTimes(parameters, head.plan, { isGrouped: grouping !== undefined, now });
  const result = grouping ? resultColumns(head, stored, grouping, times) : stored;
  const found = result.findIndex(({ name }) => name === shape.time?.column);
  const timeAt = found < 0 ? undefined : found;
  return {
    ...times,
    stored,
    where: readWhere(parameters, shape.measures ? stored.slice(0, shape.key.length) : stored),
    grouping,
    result,
    keyWidth: grouping ? (grouping.across?.width ?? grouping.columns.length) : shape.key.length,
    timeAt,
    order: readOrder(parameters, result, timeAt),
    top: parameters.has('top') ? Number(parameters.get('top')) : undefined,
  };
}
