/** The stretch of time that a page shows, and the durations that suit a table. */
import type { Table } from './api.ts';
import { readDuration } from './format.ts';

/** In milliseconds. */
export type Period = { kind: 'all' } | { kind: 'last'; millis: number } | { kind: 'fixed'; from: number; to: number };

/** The times of a table's first and last rows. */
export interface Extent {
  first: number;
  last: number;
}

const durations = (list: string): number[] => list.split(' ').map((text) => readDuration(text)!);

export const RANGES = durations('5m 15m 1h 6h 1d 7d 30d 90d 365d');
const STEPS = durations('1s 5s 10s 30s 1m 2m 5m 10m 15m 30m 1h 3h 6h 12h 1d 7d 30d 365d');
const HOUR = 3_600_000;
const BEST_POINTS = 150;
const MOST_POINTS = 1500;

export function readPeriod(settings: URLSearchParams): Period | undefined {
  const [from, to] = [Date.parse(settings.get('from') ?? ''), Date.parse(settings.get('to') ?? '')];
  if (from < to) return { kind: 'fixed', from, to };
  const millis = readDuration(settings.get('range'));
  if (millis) return { kind: 'last', millis };
  return settings.get('range') === 'all' ? { kind: 'all' } : undefined;
}

export function fixedSettings(from: number, to: number): Record<string, string | undefined> {
  return { range: undefined, from: new Date(from).toISOString(), to: new Date(to).toISOString() };
}

/** The shortest step of a table's times. */
export function grainOf({ kind, intervalMillis }: Table): number {
  return (kind === 'measures' && intervalMillis) || 1000;
}

/** A table that is being fed opens on its latest stretch, and one of past data on all of it. */
export function defaultPeriod(table: Table, extent: Extent | undefined, now: number): Period {
  const step = table.kind === 'measures' ? grainOf(table) : 10_000;
  if (extent && Math.abs(now - extent.last) > Math.max(HOUR, 2 * step)) return { kind: 'all' };
  const wanted = Math.max(6 * step, Math.min(0.8 * (now - (extent?.first ?? now)), 90 * step));
  const millis = RANGES.find((range) => range >= wanted);
  return millis ? { kind: 'last', millis } : { kind: 'all' };
}

/** Whole multiples of `unit`, from the unit itself up. */
export function multiplesOf(unit: number): number[] {
  return [...new Set([unit, ...STEPS.filter((step) => step % unit === 0)])];
}

/** The intervals that give a chart of this length a sensible number of points, and the best of them. */
export function intervalsFor(table: Table, lengthMillis: number): { choices: number[]; best: number } {
  const all = multiplesOf(grainOf(table));
  const fitting = all.filter((step) => lengthMillis / step <= MOST_POINTS && step <= Math.max(lengthMillis, all[0]!));
  const choices = fitting.length > 0 ? fitting : all.slice(-1);
  const best = choices.find((step) => lengthMillis / step <= BEST_POINTS && step >= 10_000) ?? choices.at(-1)!;
  return { choices, best };
}
