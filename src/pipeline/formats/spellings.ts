/** Numbers, durations and dates as people write them. None is read unless it has only one meaning. */
import type { Habits } from '../layout.ts';

const DURATION = /^([+-]?)(\d{1,9}):([0-5]\d):([0-5]\d)(?:[.,](\d+))?$/;
const SPACED = /^[+-]?\d{1,3}([ \u00a0\u202f'’]\d{3})+([.,]\d+)?$/;
const WITH_POINT = /^[+-]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?$/;
const WITH_COMMA = /^[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4})(?:,? +(\d.*)|T(\d.*))?$/;
const HALF_DAY = /^(0?\d|1[0-2])(:\d\d(?::\d\d(?:\.\d+)?)?)\s?([ap])m$/i;

/** HH:MM:SS as seconds. */
export function durationSeconds(text: string): string | undefined {
  const [, sign, hours, minutes, seconds, fraction] = DURATION.exec(text) ?? [];
  if (sign === undefined) return undefined;
  return `${sign}${Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)}${fraction ? `.${fraction}` : ''}`;
}

function unspaced(text: string): string {
  return SPACED.test(text) ? text.replace(/[^\d.,+-]/g, '') : text;
}

/** The decimal separator that a number must have been written with, if it shows one. */
export function decimalSeparatorOf(text: string, isInteger: boolean): Habits['decimalSeparator'] {
  const number = unspaced(text);
  const [point, comma] = [WITH_POINT.test(number), WITH_COMMA.test(number)];
  if (point !== comma) return point ? '.' : ',';
  // An integer has no fraction, so 1,234 can only be grouped.
  const grouping = isInteger && point ? /([.,])(?!000)/.exec(number)?.[1] : undefined;
  return grouping === undefined ? undefined : grouping === ',' ? '.' : ',';
}

/** The number with a point and no groups. Undefined if it is none, or if it is 1,234 and the separator is not known. */
export function plainNumber(text: string, known: Habits['decimalSeparator'], isInteger: boolean): string | undefined {
  const number = unspaced(text);
  const separator = known ?? decimalSeparatorOf(text, isInteger);
  if (separator === ',') return WITH_COMMA.test(number) ? number.replaceAll('.', '').replace(',', '.') : undefined;
  if (separator === undefined && number.includes(',')) return undefined;
  return WITH_POINT.test(number) ? number.replaceAll(',', '') : undefined;
}

/** Whether a date whose year comes last must have its day first, if it shows that. */
export function dayFirstOf(text: string): boolean | undefined {
  const [, first, , second] = YEAR_LAST.exec(text) ?? [];
  return Number(first) > 12 === Number(second) > 12 ? undefined : Number(first) > 12;
}

function wholeDay(time: string): string {
  const [, hour, rest, half] = HALF_DAY.exec(time) ?? [];
  return half === undefined ? time : `${(Number(hour) % 12) + (/p/i.test(half) ? 12 : 0)}${rest}`;
}

/** A date whose year comes last, with the year first. Undefined if it is none, or if it is 03/04/2026 and `known` is not. */
export function yearFirst(text: string, known: boolean | undefined): string | undefined {
  const [, first, , second, year, spaced, joined] = YEAR_LAST.exec(text) ?? [];
  const dayFirst = known ?? (Number(first) === Number(second) || dayFirstOf(text));
  if (year === undefined || dayFirst === undefined) return undefined;
  const [day, month] = (dayFirst ? [first!, second!] : [second!, first!]).map((part) => part.padStart(2, '0'));
  const time = spaced ?? joined;
  return Number(month) > 12 ? undefined : `${year}-${month}-${day}${time === undefined ? '' : ` ${wholeDay(time)}`}`;
}
