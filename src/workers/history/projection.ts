/** SQL that gives a file's records the columns of the decoding that was asked for. */
import { DEFAULT_DECIMAL_SCALE, type Field } from '../../crds/source-format.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { Decoding } from '../../pipeline/plan.ts';
import { identifier, literal } from '../../pipeline/sql/quote.ts';
import { storedName } from '../archive/layout.ts';
import type { ArchivedFile } from '../archive/manifest.ts';
import type { Selection } from './history.ts';

/** Expressions over a file's columns. */
export interface Projection {
  /** One for each field, under its name. */
  fields: string;
  raw: string;
  reason: string;
}

const NO_REASON = 'null::varchar';
const TYPES = {
  string: 'varchar',
  integer: 'bigint',
  float: 'double',
  boolean: 'boolean',
  timestamp: 'timestamp',
  json: 'json',
};

function scaleOf({ scale = DEFAULT_DECIMAL_SCALE }: Field): number {
  return scale;
}

function typeOf(field: Field): string {
  return field.type === 'decimal' ? `decimal(38, ${scaleOf(field)})` : TYPES[field.type];
}

function columnOf({ name }: Field): string {
  return `stored.${identifier(storedName(name))}`;
}

function named({ fields }: Decoding, valueOf: (field: Field) => string): string {
  return fields.map((field) => `${valueOf(field)} as ${identifier(field.name)}`).join(', ');
}

export function nullFields(decoding: Decoding): string {
  return named(decoding, (field) => `null::${typeOf(field)}`);
}

/** For a file that was decoded just now, and holds both kinds of record. */
export function asStaged(decoding: Decoding): Projection {
  return { fields: named(decoding, columnOf), raw: '_raw', reason: '_reason' };
}

/** For an archived file of this very decoding. */
export function asArchived(decoding: Decoding, { undecodable, raw }: ArchivedFile): Projection {
  if (undecodable) return { fields: nullFields(decoding), raw: '_raw', reason: '_reason' };
  return { fields: named(decoding, columnOf), raw: raw ? '_raw' : 'null::blob', reason: NO_REASON };
}

/** Only where the result is what decoding the same text would give. A number made text, say, has lost its leading zeros. */
function converted(held: Field, wanted: Field): string | undefined {
  const column = columnOf(held);
  if (typeOf(held) === typeOf(wanted)) return column;
  if (held.type !== 'integer' && held.type !== 'decimal') return undefined;
  if (wanted.type === 'float') return `${column}::varchar::double`;
  const fits = wanted.type === 'decimal' && (held.type === 'integer' || scaleOf(held) <= scaleOf(wanted));
  return fits ? `${column}::${typeOf(wanted)}` : undefined;
}

/** For an archived file of another decoding that has no raw records. */
export function byName(decoding: Decoding, former: Decoding, key: string): Projection {
  const valueOf = (field: Field): string => {
    const held = former.fields.find(({ name }) => name.toLowerCase() === field.name.toLowerCase());
    const value = held ? converted(held, field) : field.required ? undefined : `null::${typeOf(field)}`;
    if (value !== undefined) return value;
    const why = held ? `holds it as ${typeOf(held)}, not ${typeOf(field)}` : 'lacks it, though it is required';
    throw new HeadraceError(
      'raw-not-kept',
      `The field ${field.name} cannot be had from history: ${key} ${why}, and was written with archive.raw: false. ` +
        'Undo the change, or add an optional field under a new name.',
    );
  };
  const absences = decoding.fields
    .filter(({ required }) => required)
    .map((field) => {
      const reason = literal(`field ${field.name}: a value is required, and there is none.`);
      return `when ${valueOf(field)} is null then ${reason}`;
    });
  if (absences.length === 0) return { fields: named(decoding, valueOf), raw: 'null::blob', reason: NO_REASON };
  const reason = `case ${absences.join(' ')} end`;
  const fields = named(decoding, (field) => `case when ${reason} is null then ${valueOf(field)} end`);
  return { fields, raw: 'null::blob', reason };
}

export function arrivalCondition({ arrivedBy = Infinity }: Selection): string {
  return arrivedBy === Infinity ? 'true' : `_arrived <= epoch_ms(${Math.floor(arrivedBy)})`;
}

/** The condition on a file's rows, or undefined if none of them is selected. */
export function conditionOn(file: ArchivedFile, selection: Selection): string | undefined {
  const { arrivedFrom = -Infinity, arrivedBy = Infinity } = selection;
  if (file.lastArrival < arrivedFrom || file.firstArrival > arrivedBy) return undefined;
  if (selection.except?.has(file.key)) return undefined;
  const ranges = file.offsets.map(([partition, first, last]) => ({
    partition,
    first,
    last,
    end: selection.end(file.incarnation, partition),
  }));
  if (ranges.every(({ first, end }) => first >= end)) return undefined;
  const cuts = ranges
    .filter(({ last, end }) => last >= end)
    .map(({ partition, end }) => `when ${partition} then _offset < ${Math.max(0, end)}`);
  const arrival = arrivalCondition(selection);
  return cuts.length === 0 ? arrival : `${arrival} and case _partition ${cuts.join(' ')} else true end`;
}
