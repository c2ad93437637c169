/** Reads the values in a query as the text that a table stores. */
import type { Column } from '../../pipeline/plan.ts';
import { instantIn } from '../../pipeline/time-buckets.ts';
import { A_TIME, TIME_PATTERN } from './parameter-schemas.ts';
import { badQuery } from './parameters.ts';

const RFC_3339 = new RegExp(TIME_PATTERN);

/** In microseconds. A time without an offset is in the zone, or else in UTC. */
export function readTime(text: string, parameter: string, timeZone?: string): bigint {
  const [, date = '', clock = '00:00', seconds = '00', fraction = '', offset] = RFC_3339.exec(text) ?? [];
  const millis = Date.parse(`${date}T${clock}:${seconds}${offset?.toUpperCase().replace(' ', '+') ?? 'Z'}`);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(millis) || !new Date(`${date}T00:00Z`).toISOString().startsWith(date)) {
    throw badQuery(`${parameter}: "${text}" is not ${A_TIME}.`);
  }
  const whole = timeZone && !offset ? BigInt(instantIn(timeZone, millis * 1000)) : BigInt(millis) * 1000n;
  return whole + BigInt(fraction.slice(0, 6).padEnd(6, '0'));
}

function readNumber(text: string, allowsFraction: boolean): string | undefined {
  const [, sign, whole, fraction = ''] = /^([+-]?)(\d+)(?:\.(\d*))?$/.exec(text.trim()) ?? [];
  const digits = fraction.replace(/0+$/, '');
  if (whole === undefined || (digits && !allowsFraction)) return undefined;
  const magnitude = `${BigInt(whole)}${digits && `.${digits}`}`;
  return sign === '-' && magnitude !== '0' ? `-${magnitude}` : magnitude;
}

function storedForm(text: string, { type }: Column, parameter: string): string | undefined {
  switch (type) {
    case 'integer':
    case 'decimal':
      return readNumber(text, type === 'decimal');
    case 'float':
      return text.trim() !== '' && Number.isFinite(Number(text)) ? text : undefined;
    case 'boolean':
      return ['true', 'false'].find((word) => word === text.toLowerCase());
    case 'timestamp':
      return String(readTime(text, parameter));
    default:
      return text;
  }
}

export function readValue(text: string, column: Column, parameter: string): string {
  const value = storedForm(text, column, parameter);
  if (value === undefined) throw badQuery(`${parameter}: "${text}" is not of the column's type, ${column.type}.`);
  return value;
}
