import { DURATION_PATTERN } from './vocabulary.ts';

const UNIT_MILLIS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

export function isDuration(text: string): boolean {
  return new RegExp(DURATION_PATTERN).test(text);
}

/** Reads a duration as resources spell it: a whole number and one of ms, s, m, h and d. */
export function durationMillis(text: string): number {
  const unit = UNIT_MILLIS[new RegExp(DURATION_PATTERN).exec(text)?.[1] ?? ''];
  if (unit === undefined) throw new RangeError(`"${text}" is not a duration. Write one such as 10s, 5m, 1h or 7d.`);
  return parseInt(text, 10) * unit;
}

export function optionalMillis(duration: string | undefined): number | undefined {
  return duration === undefined ? undefined : durationMillis(duration);
}
