/** What must be known, beside its bytes, to decode a record alone. Stored immutably under its id. */
import { createHash } from 'node:crypto';
import { Type, type Static } from '@sinclair/typebox';
import { SEPARATOR_PATTERN } from '../crds/source-format.ts';
import { canonicalJson } from './canonical-json.ts';

const exact = { additionalProperties: false };

/** What a file's plain values showed about those that could be read in two ways. */
const Habits = Type.Object(
  {
    decimalSeparator: Type.Optional(Type.Union([Type.Literal('.'), Type.Literal(',')])),
    dayFirst: Type.Optional(Type.Boolean()),
  },
  exact,
);

const DelimitedLayout = Type.Object(
  {
    type: Type.Literal('delimited'),
    separator: Type.String({ pattern: SEPARATOR_PATTERN }),
    quoted: Type.Boolean(),
    /** The names in the header, or null where the file had none. */
    header: Type.Union([Type.Array(Type.String()), Type.Null()]),
    habits: Type.Optional(Habits),
  },
  exact,
);

const FixedWidthLayout = Type.Object(
  {
    type: Type.Literal('fixedWidth'),
    /** Detected, only where there are no fields to say. */
    columns: Type.Optional(Type.Array(Type.Object({ name: Type.String(), start: Type.Integer() }, exact))),
    habits: Type.Optional(Habits),
  },
  exact,
);

/** A record is one datum, without any framing. The schema is the writer's, as JSON text. */
const AvroLayout = Type.Object({ type: Type.Literal('avro'), schema: Type.String() }, exact);

/** Posts, XML and BER become JSON at ingest, and have its layout. */
const JsonLayout = Type.Object({ type: Type.Literal('json') }, exact);

/** A source with a pseudonym writes its records anew. formats/named-fields.ts says how. */
const NamedFieldsLayout = Type.Object({ type: Type.Literal('namedFields') }, exact);

export const Layout = Type.Union([DelimitedLayout, FixedWidthLayout, JsonLayout, AvroLayout, NamedFieldsLayout]);

export type Habits = Static<typeof Habits>;
export type DelimitedLayout = Static<typeof DelimitedLayout>;
export type FixedWidthLayout = Static<typeof FixedWidthLayout>;
export type AvroLayout = Static<typeof AvroLayout>;
export type Layout = Static<typeof Layout>;

export const LAYOUT_ID_BYTES = 8;

/** In hexadecimal. */
export function layoutId(layout: Layout): string {
  return createHash('sha256').update(canonicalJson(layout)).digest().toString('hex', 0, LAYOUT_ID_BYTES);
}
