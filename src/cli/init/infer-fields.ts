/** From a sample's columns to fields. Whatever is in doubt is a string, which loses nothing. */
import { DEFAULT_DECIMAL_SCALE, type Field } from '../../crds/source-format.ts';
import { decimalSeparatorOf, durationSeconds, plainNumber } from '../../pipeline/formats/spellings.ts';
import { agreed } from '../../workers/ingest/formats/habits.ts';
import { ENOUGH, timeTyping, type Typing } from './infer-time.ts';
import { fieldName, saysDuration, saysIdentifier, saysMeasure, saysMoney } from './names.ts';
import type { SampleColumn } from './sample.ts';

export interface Inferred {
  field: Field;
  comment?: string;
  isDoubt?: boolean;
  values: string[];
}

export interface Inference {
  fields: Inferred[];
  nullValues: string[];
  decimalSeparator?: '.' | ',';
}

const NULLS = ['NULL', 'null', '\\N', 'N/A', 'n/a', 'NIL', '#N/A'];
/** Phone numbers and IMSIs have at least so many digits. */
const LONG_DIGITS = 9;
const MOST_DIGITS = 18;
const GROUPED = /^-?[1-9]\d{0,2}\.\d{3}$/;
const WITH_EXPONENT = /^-?\d(\.\d+)?e[+-]?\d{1,3}$/i;

function isIdentifier(name: string, values: string[]): boolean {
  if (values.some((value) => /^(\+|0\d)/.test(value) || (/^\d+$/.test(value) && value.length > MOST_DIGITS)))
    return true;
  if (saysMeasure(name)) return false;
  const isLong = values.filter((value) => value.length >= LONG_DIGITS).length * 5 > values.length;
  const isCode = /^column/.test(name) && values.every(({ length }) => length >= 4 && length === values[0]!.length);
  return values.every((value) => /^\d+$/.test(value)) && (isLong || isCode || saysIdentifier(name));
}

type Separator = Inference['decimalSeparator'];

/** What the columns of numbers agree on, which settles a column that does not show it. */
function separatorOfFile(columns: SampleColumn[]): Separator {
  const isNumber = (value: string): boolean =>
    NULLS.includes(value) || (plainNumber(value, '.', false) ?? plainNumber(value, ',', false)) !== undefined;
  const numbers = columns.flatMap(({ values }) => (values.every(isNumber) ? values : []));
  return agreed(numbers.map((value) => decimalSeparatorOf(value, false)));
}

function doubtOf(value: string): Typing {
  const comment = `${value} may be a fraction, or grouped in thousands. Make this a decimal, and set format.decimalSeparator.`;
  return { type: 'string', comment, isDoubt: true };
}

function numberTyping(name: string, values: string[], { kinds }: SampleColumn, ofFile: Separator): Typing | undefined {
  const isText = kinds.size === 0;
  const separator = isText ? (agreed(values.map((value) => decimalSeparatorOf(value, false))) ?? ofFile) : '.';
  const plain = (value: string): string | undefined =>
    WITH_EXPONENT.test(value)
      ? value
      : isText || !value.includes(',')
        ? plainNumber(value, separator, false)
        : undefined;
  const numbers = values.flatMap((value) => plain(value) ?? []);
  if (numbers.length < ENOUGH * values.length) {
    const doubtful = values.find((value) => plain(value) === undefined)!;
    if (!isText || !values.every((value) => plainNumber(value, ',', false) !== undefined)) return undefined;
    return doubtOf(doubtful);
  }
  if (isIdentifier(name, numbers)) return { type: 'string' };
  const mangled = saysIdentifier(name) && !saysMeasure(name) && values.find((value) => WITH_EXPONENT.test(value));
  if (mangled) {
    const comment = `${mangled} has lost digits, as a spreadsheet does to long numbers. Export the column as text.`;
    return { type: 'string', comment, isDoubt: true };
  }
  // Among whole numbers, these are more likely thousands.
  const pointed = values.filter((value) => value.includes('.'));
  if (
    !separator &&
    pointed.length > 0 &&
    pointed.length < values.length &&
    pointed.every((value) => GROUPED.test(value))
  ) {
    return doubtOf(pointed[0]!);
  }
  const odd = values.length - numbers.length;
  const comment = odd > 0 ? `${odd} of the sample's values are no numbers, and would be dead letters.` : undefined;
  if (numbers.every((number) => /^-?\d+$/.test(number))) return { type: 'integer', comment };
  const scale = numbers.reduce((most, number) => Math.max(most, number.split('.')[1]?.length ?? 0), 0);
  const isFloat =
    numbers.some((number) => /e/i.test(number)) || scale > 12 || (kinds.has('number') && !saysMoney(name));
  return isFloat
    ? { type: 'float', comment }
    : { type: 'decimal', comment, ...(scale > DEFAULT_DECIMAL_SCALE && { scale }) };
}

async function typingOf(name: string, values: string[], column: SampleColumn, ofFile: Separator): Promise<Typing> {
  if (column.kinds.has('nested')) return { type: 'json' };
  if (values.length === 0) return { type: 'string' };
  if (values.every((value) => /^(true|false)$/i.test(value))) return { type: 'boolean' };
  if (values.every((value) => durationSeconds(value) !== undefined)) {
    const isShort = values.filter((value) => /^0+:/.test(value)).length > 0.8 * values.length;
    if (!saysDuration(name) && !(isShort && column.label === undefined)) return { type: 'string' };
    return {
      type: values.some((value) => /[.,]/.test(value)) ? 'decimal' : 'integer',
      comment: 'HH:MM:SS, read as seconds.',
    };
  }
  const time = await timeTyping(name, values, column.label !== undefined);
  return time ?? numberTyping(name, values, column, ofFile) ?? { type: 'string' };
}

export async function inferFields(columns: SampleColumn[]): Promise<Inference> {
  const taken = new Set<string>();
  const nullValues = new Set<string>();
  const fields: Inferred[] = [];
  const ofFile = separatorOfFile(columns);
  for (const [position, column] of columns.entries()) {
    const name = fieldName(column.label, column.place.index ?? position, taken);
    const values = column.values.filter((value) => !NULLS.includes(value));
    const { comment, isDoubt, ...typing } = await typingOf(name, values, column, ofFile);
    if (typing.type !== 'string') for (const text of NULLS) if (column.values.includes(text)) nullValues.add(text);
    const place = column.place.from === name ? {} : column.place;
    fields.push({ field: { name, ...place, ...typing }, comment, isDoubt, values });
  }
  const numeric = fields.filter(({ field }) => ['integer', 'decimal', 'float'].includes(field.type));
  const numbers = columns.every(({ kinds }) => kinds.size === 0) ? numeric.flatMap(({ values }) => values) : [];
  const separator = agreed(numbers.map((value) => decimalSeparatorOf(value, false))) ?? ofFile;
  const hasCommas = numbers.some((value) => value.includes(','));
  return { fields, nullValues: [...nullValues], decimalSeparator: hasCommas ? separator : undefined };
}
