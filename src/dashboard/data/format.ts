/** Numbers, times and durations as people read them. */
import { stringify } from 'lossless-json';
import type { Column } from './api.ts';

const UNITS = [
  ['d', 86_400_000, 'day'],
  ['h', 3_600_000, 'hour'],
  ['m', 60_000, 'minute'],
  ['s', 1000, 'second'],
  ['ms', 1, 'millisecond'],
] as const;

const whole = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const rounded = new Intl.NumberFormat('en', {
  maximumSignificantDigits: 4,
  maximumFractionDigits: 0,
  roundingPriority: 'morePrecision',
});

export const formatCount = (count: number | bigint): string => whole.format(count);
export const formatShort = (value: number): string => short.format(value);
export const formatRounded = (value: number): string => rounded.format(value);

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${formatShort(bytes / 1000 ** power)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

function unitOf(millis: number): (typeof UNITS)[number] {
  return UNITS.find(([, size]) => millis % size === 0) ?? UNITS[4];
}

/** As the API spells it, such as 5m. */
export function spellDuration(millis: number): string {
  const [unit, size] = unitOf(millis);
  return `${millis / size}${unit}`;
}

export function nameDuration(millis: number): string {
  const [, size, noun] = unitOf(millis);
  return plural(millis / size, noun);
}

export function readDuration(text: string | null): number | undefined {
  const [, count, unit] = /^([1-9]\d{0,5})([a-z]+)$/.exec(text ?? '') ?? [];
  const size = UNITS.find(([name]) => name === unit)?.[1];
  return size && Number(count) * size;
}

/** Roughly, in its largest unit. */
export function formatElapsed(millis: number): string {
  const [unit, size] = UNITS.find(([, length]) => millis >= length) ?? UNITS[4];
  return `${Number((millis / size).toFixed(millis < 10 * size && size > 1 ? 1 : 0))} ${unit === 'm' ? 'min' : unit}`;
}

const clocks = new Map<string, Intl.DateTimeFormat>();

/** 2026-03-01 14:30:00, in the zone. */
export function formatTime(time: number | string, timeZone: string): string {
  if (!clocks.has(timeZone)) {
    clocks.set(timeZone, new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'medium' }));
  }
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return String(time);
  const fraction = typeof time === 'string' ? (/\.\d+(?=Z$)/.exec(time)?.[0] ?? '') : '';
  return `${clocks.get(timeZone)!.format(date)}${fraction}`;
}

export function isNumeric({ type }: Column): boolean {
  return ['integer', 'decimal', 'float'].includes(type);
}

/** A value as a filter takes it. */
export function plainText(value: unknown): string {
  return typeof value === 'string' ? value : (stringify(value) ?? '');
}

/** Only a measure has its digits grouped, since another integer may be an id. */
export function formatCell(value: unknown, column: Column, timeZone: string): string {
  if (column.type === 'timestamp' && typeof value === 'string') return formatTime(value, timeZone);
  if (!column.function || !isNumeric(column)) return plainText(value);
  if (column.type === 'float') return formatRounded(Number(value));
  return plainText(value).replace(/\d+/, (digits) => formatCount(BigInt(digits)));
}
