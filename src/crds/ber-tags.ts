/** The names and encodings that a source gives to the tags of its BER records. */
import { Type, type Static } from '@sinclair/typebox';
import { Choice, ColumnName } from './vocabulary.ts';

export const BER_TYPES = [
  'integer',
  'unsigned',
  'boolean',
  'string',
  'hex',
  'bcd',
  'tbcd',
  'address',
  'smsAddress',
  'timestamp',
  'ipAddress',
  'plmn',
  'group',
  'list',
] as const;

const tagFields = {
  tag: Type.Integer({ description: "The tag's number.", minimum: 0, maximum: 268_435_455 }),
  class: Type.Optional(
    Choice(['context', 'application', 'private', 'universal'], { description: "The tag's class, context by default." }),
  ),
};

const BerField = Type.Object(
  {
    ...tagFields,
    name: ColumnName("The field's name in the record."),
    type: Choice(BER_TYPES, { description: 'How its bytes are read. A group or a list holds further fields.' }),
    parent: Type.Optional(ColumnName('The group or list, named earlier, that holds it. By default the record does.')),
  },
  { description: 'One tag within a record.' },
);

export const BerRecord = Type.Object(
  {
    ...tagFields,
    name: ColumnName("The record's recordType. The name of a built-in record adds to its fields."),
    fields: Type.Array(BerField, { description: 'The tags that get a name. Others keep their tag.', maxItems: 512 }),
  },
  { description: 'One type of record.' },
);

export type BerField = Static<typeof BerField>;
export type BerRecord = Static<typeof BerRecord>;
