/** What the page of a table's totals shows, from its address and the table, and the queries for that. */
import { floorTo } from '../../pipeline/time-buckets.ts';
import type { Column, Row, Table } from '../data/api.ts';
import { isNumeric, plainText, readDuration, spellDuration } from '../data/format.ts';
import type { Settings } from '../data/location.ts';
import { grainOf, intervalsFor, multiplesOf, type Extent, type Period } from '../data/periods.ts';

/** The values of the columns that rows are grouped by. */
export type Key = (string | null)[];

/** The keys that the chart draws. `colours` go by a key's JSON. */
export interface Drawing {
  keys: Key[];
  colours: Map<string, number>;
  draw: (keys: Key[]) => void;
}

export const MOST_LINES = 8;
const COUNT: Column = { name: 'count', type: 'integer', function: 'count' };

export interface Choices {
  table: Table;
  measures: Column[];
  measure: Column;
  groups: Column[];
  period: Period;
  /** The period's bounds, in milliseconds. */
  shown: { from: number; to: number };
  /** The latest stretch that is ranked. Undefined is the whole period. */
  window: number | undefined;
  windows: number[];
  top: number;
  interval: number;
  intervals: number[];
  /** The moving window of the chart. */
  moving: number | undefined;
  /** Undefined follows the leaders. */
  keys: Key[] | undefined;
}

export function keyOf(row: Row, groups: Column[]): Key {
  return groups.map(({ name }) => (row[name] === null || row[name] === undefined ? null : plainText(row[name])));
}

export function labelOf(key: Key): string {
  return key.length === 0 ? 'Total' : key.map((value) => value ?? 'null').join(' · ') || 'empty';
}

function readKeys(settings: URLSearchParams, width: number): Key[] | undefined {
  if (!settings.has('key')) return undefined;
  return [...new Set(settings.getAll('key'))].slice(0, MOST_LINES).flatMap((text) => {
    try {
      const key = JSON.parse(text) as Key;
      return key.length === width && key.every((value) => value === null || typeof value === 'string') ? [key] : [];
    } catch {
      return [];
    }
  });
}

export function groupable({ kind, key, time, columns }: Table): Column[] {
  return columns.filter(
    ({ name, type }) =>
      key.includes(name) || (kind === 'columns' && name !== time && !['timestamp', 'json', 'float'].includes(type)),
  );
}

function boundsOf(period: Period, grain: number, extent: Extent | undefined, now: number): Choices['shown'] {
  if (period.kind === 'fixed') return period;
  if (period.kind === 'last') return { from: now - period.millis, to: now };
  return { from: extent?.first ?? now - grain, to: (extent?.last ?? now) + grain };
}

export function readChoices(
  table: Table,
  settings: URLSearchParams,
  period: Period,
  extent: Extent | undefined,
  now: number,
): Choices {
  const names = settings.get('by')?.split(',') ?? table.key;
  const groups = groupable(table).filter(({ name }) => names.includes(name));
  const count = groups.some(({ name }) => name === COUNT.name) ? { ...COUNT, name: '_count' } : COUNT;
  const measures = table.kind === 'measures' ? table.columns.filter((column) => column.function) : [count];
  const grain = grainOf(table);
  const shown = boundsOf(period, grain, extent, now);
  const { choices: intervals, best } = intervalsFor(table, shown.to - shown.from);
  const chosen = (name: string, among: number[]): number | undefined =>
    among.find((millis) => millis === readDuration(settings.get(name)));
  const interval = chosen('interval', intervals) ?? best;
  const windows =
    period.kind === 'all' ? [] : multiplesOf(grain).filter((it) => it >= 10_000 && it < shown.to - shown.from);
  return {
    table,
    measures,
    measure: measures.find(({ name }) => name === settings.get('measure')) ?? measures.find(isNumeric) ?? measures[0]!,
    groups,
    period,
    shown,
    window: chosen('window', windows),
    windows,
    top: [25, 100].find((size) => String(size) === settings.get('top')) ?? 10,
    interval,
    intervals,
    moving: chosen('moving', movingWindows(interval)),
    keys: readKeys(settings, groups.length),
  };
}

export function movingWindows(interval: number): number[] {
  return multiplesOf(interval).filter((millis) => millis > interval && millis <= 100 * interval);
}

const iso = (time: number): string => new Date(time).toISOString();

function groupBy({ groups }: Choices): string {
  return groups.map(({ name }) => name).join() || 'none';
}

export function rankingQuery(choices: Choices): Settings {
  const { table, period, window, measure, top } = choices;
  const query = { groupBy: groupBy(choices), interval: 'all', orderBy: `-${measure.name}`, limit: String(top) };
  if (period.kind === 'all') return query;
  if (period.kind === 'fixed') {
    return {
      ...query,
      to: iso(period.to),
      ...(window ? { window: spellDuration(window) } : { from: iso(period.from) }),
    };
  }
  const grain = grainOf(table);
  return { ...query, window: spellDuration(window ?? Math.ceil(period.millis / grain) * grain) };
}

/** A filter cannot ask for null, so more may come than was chosen. */
export function historyQuery(choices: Choices, keys: Key[]): Settings {
  const { groups, period, shown, interval, moving } = choices;
  const filters = groups.flatMap(({ name }, at) => {
    const values = [...new Set(keys.map((key) => key[at] ?? null))];
    return values.every((value) => value !== null) ? [[`where.${name}`, values.sort()] as const] : [];
  });
  // A start that moves in long steps lets browsers share a watch, and seldom opens a new one.
  const step = period.kind === 'last' ? interval * Math.ceil(period.millis / interval / 4) : 1;
  return {
    ...Object.fromEntries(filters),
    groupBy: groupBy(choices),
    interval: spellDuration(interval),
    window: moving ? spellDuration(moving) : undefined,
    from:
      period.kind === 'all' ? undefined : iso(floorTo(shown.from - (period.kind === 'last' ? 2 * interval : 0), step)),
    to: period.kind === 'fixed' ? iso(period.to) : undefined,
    limit: '20000',
  };
}
