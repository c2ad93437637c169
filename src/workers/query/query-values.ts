/** Reads the values in a query as the text that a table stores. */
import type { Column } from '../../pipeline/plan.ts';
import { badQuery } from './parameters.ts';

// In a URL an unescaped plus becomes a space, so a space may stand for the sign of an offset.
const RFC_3339 = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d+))?)?(Z|[-+ ]\d\d:\d\d)?)?$/i;

/** In microseconds. A time without an offset is in UTC. */
export function readTime(text: string, parameter: string): bigint {
  const [, date = '', clock = '00:00', seconds = '00', fraction = '', offset = 'Z'] = RFC_3339.exec(text) ?? [];
  const millis = Date.parse(`${date}T${clock}:${seconds}${offset.toUpperCase().replace(' ', '+')}`);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(millis) || !new Date(`${date}T00:00Z`).toISOString().startsWith(date)) {
    throw badQuery(`${parameter}: "${text}" is not a time such as 2026-03-01 or 2026-03-01T14:30:00Z.`);
  }
  return BigInt(millis) * 1000n + BigInt(fraction.slice(0, 6).padEnd(6, '0'));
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
