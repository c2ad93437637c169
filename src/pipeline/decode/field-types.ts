/** How the text of each type of field is read. DuckDB's casts round and guess, so a pattern guards each of them. */
import { DEFAULT_DECIMAL_SCALE, type Field, type FieldType } from '../../crds/source-format.ts';
import { literal } from '../sql/quote.ts';
import { EPOCH_FORMATS, timestampAdvice, timestampSql } from './timestamps.ts';

interface FieldReader {
  /** SQL for the value, which is null if the text is not of the type. */
  sql(text: string, field: Field, timeZone: string): string;
  /** Ends a sentence that starts with the text. */
  advice(text: string, field: Field): string;
}

function guardedCast(text: string, pattern: string, type: string): string {
  return `case when regexp_full_match(${text}, ${literal(pattern)}) then try_cast(${text} as ${type}) end`;
}

const MOST_SAFE_DIGITS = 18;
const NUMBER = String.raw`[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`;
/** A fraction of zeros is allowed, but for that of 1.000, which may be a thousand. */
const INTEGER = String.raw`[+-]?(\d+(\.(0{0,2}|0{4,}))?|(0|\d{4,})\.000)`;

/** For the texts that would be numbers, if only it were known which. */
function doubt(text: string): string | undefined {
  if (/^\d+:\d\d$/.test(text))
    return 'may be minutes and seconds, or hours and minutes. Make the field a string, and convert it in a step.';
  if (!/^[+-]?[1-9]\d{0,2}(,\d{3}|\.000)$/.test(text)) return undefined;
  return 'may be a fraction, or grouped in thousands. In delimited or fixed-width text, set format.decimalSeparator.';
}

function decimalSql(text: string, scale: number): string {
  const type = `decimal(38, ${scale})`;
  const plain = String.raw`[+-]?(\d+(\.\d{0,${scale}}0*)?|\.${scale > 0 ? `\\d{1,${scale}}` : '0'}0*)`;
  // JSON writers give small numbers an exponent. It takes digits off the fraction, or adds them.
  const fraction = String.raw`length(rtrim(regexp_extract(${text}, '\.(\d*)', 1), '0'))`;
  const exponent = `try_cast(regexp_extract(${text}, '[eE](.*)', 1) as smallint)`;
  const withExponent = `case when ${fraction} - ${exponent} <= ${scale} then ${guardedCast(text, NUMBER, type)} end`;
  return `coalesce(${guardedCast(text, plain, type)}, ${withExponent})`;
}

/** SQL that reads a field whose texts are known to be this many plain digits at most, if no guard is needed then. */
export function digitsSql(text: string, { type, format = '' }: Field, digits: number): string | undefined {
  if (type === 'integer') return digits <= MOST_SAFE_DIGITS ? `${text}::bigint` : undefined;
  const epoch = type === 'timestamp' ? EPOCH_FORMATS.get(format) : undefined;
  return epoch && digits <= epoch.digits ? `make_timestamp(${text}::bigint * ${epoch.micros})` : undefined;
}

export const FIELD_READERS: Record<FieldType, FieldReader> = {
  string: { sql: (text) => text, advice: () => 'is not text.' },
  integer: {
    sql: (text) => guardedCast(text, INTEGER, 'bigint'),
    advice: (text) =>
      /^[+-]?\d+$/.test(text)
        ? 'does not fit a 64-bit integer. Make the field a string.'
        : (doubt(text) ?? 'is not an integer.'),
  },
  decimal: {
    sql: (text, { scale = DEFAULT_DECIMAL_SCALE }) => decimalSql(text, scale),
    advice: (text, { scale = DEFAULT_DECIMAL_SCALE }) =>
      doubt(text) ??
      `is not a decimal with at most ${38 - scale} digits before the point and ${scale} after it (the field's scale).`,
  },
  float: {
    sql: (text) => `nullif(nullif(${guardedCast(text, NUMBER, 'double')}, 'inf'::double), '-inf'::double)`,
    advice: (text) => doubt(text) ?? 'is not a finite number.',
  },
  boolean: {
    sql: (text) => `case when lower(${text}) in ('true', 't', 'yes', 'y', '1') then true
      when lower(${text}) in ('false', 'f', 'no', 'n', '0') then false end`,
    advice: () => 'is not a boolean: true, false, yes, no, 1 or 0.',
  },
  timestamp: {
    sql: (text, { format }, timeZone) => timestampSql(text, format, timeZone),
    advice: (text, { format }) => timestampAdvice(text, format),
  },
  json: { sql: (text) => `case when json_valid(${text}) then json(${text}) end`, advice: () => 'is not JSON.' },
};
