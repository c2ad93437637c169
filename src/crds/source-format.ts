/** How an IngestSource's bytes become records, and its records typed values. */
import { Type, type Static } from '@sinclair/typebox';
import { Choice, ColumnName, rules } from './vocabulary.ts';

export const FIELD_TYPES = ['string', 'integer', 'decimal', 'float', 'boolean', 'timestamp', 'json'] as const;
export const FORMAT_TYPES = ['delimited', 'json', 'avro', 'post'] as const;
export const DEFAULT_DECIMAL_SCALE = 6;

export const Field = Type.Object(
  {
    name: ColumnName('The name of the column that steps see.'),
    type: Choice(FIELD_TYPES, { description: 'A value that is not of this type makes its record a dead letter.' }),
    required: Type.Optional(
      Type.Boolean({
        description:
          'True makes a record without a value a dead letter. Left out, the value may be empty, but a header must ' +
          'name the column. False also lets a header lack it.',
      }),
    ),
    from: Type.Optional(
      Type.String({
        description: 'The header name, or the dotted path in a JSON record. The default is the name.',
        minLength: 1,
        maxLength: 256,
      }),
    ),
    index: Type.Optional(
      Type.Integer({ description: 'The zero-based position in a delimited record.', minimum: 0, maximum: 4095 }),
    ),
    format: Type.Optional(
      Type.String({
        description:
          'How a timestamp is spelled: epochSeconds, epochMillis or a strptime pattern such as %d/%m/%Y %H:%M:%S. ' +
          'The default reads the spellings that are not ambiguous.',
        minLength: 1,
        maxLength: 128,
      }),
    ),
    scale: Type.Optional(
      Type.Integer({
        description: `The digits that a decimal keeps after the point, ${DEFAULT_DECIMAL_SCALE} by default. A value with more is a dead letter.`,
        minimum: 0,
        maximum: 18,
      }),
    ),
  },
  {
    description: 'One typed value of a record.',
    ...rules(
      { rule: '!(has(self.from) && has(self.index))', message: 'give a field either from or index, not both' },
      { rule: "!has(self.format) || self.type == 'timestamp'", message: 'format is only for timestamp fields' },
      { rule: "!has(self.scale) || self.type == 'decimal'", message: 'scale is only for decimal fields' },
    ),
  },
);

export const Format = Type.Object(
  {
    type: Choice(FORMAT_TYPES, { description: 'delimited is CSV and its relatives. json is one object a record.' }),
    separator: Type.Optional(
      Type.String({
        description: 'The ASCII character between values. Comma, semicolon, tab and pipe are detected.',
        pattern: '^[\\x01-\\x09\\x0b\\x0c\\x0e-\\x21\\x23-\\x7e]$',
        maxLength: 1,
      }),
    ),
    header: Type.Optional(
      Type.Boolean({ description: 'Whether a file or request starts with column names. Detected by default.' }),
    ),
    quoted: Type.Optional(
      Type.Boolean({
        description: 'Whether a value may stand in double quotes, which is the default. False reads them as text.',
      }),
    ),
    minFields: Type.Optional(
      Type.Integer({ description: 'A record with fewer values is a dead letter.', minimum: 1, maximum: 4096 }),
    ),
    schema: Type.Optional(
      Type.String({
        description: "For avro: the writer's schema, as JSON text, of datums that come without a container file.",
        minLength: 1,
        maxLength: 262144,
      }),
    ),
    encoding: Type.Optional(
      Type.String({
        description: 'The character set, such as windows-1252. UTF-8 and UTF-16 are detected.',
        minLength: 1,
        maxLength: 32,
      }),
    ),
  },
  {
    description: 'How the bytes are cut into records. Gzip is detected by content.',
    ...rules({
      rule: "self.type == 'delimited' || !(has(self.separator) || has(self.header) || has(self.quoted) || has(self.minFields))",
      message: 'separator, header, quoted and minFields are only for the delimited format',
    }),
  },
);

export type Field = Static<typeof Field>;
export type FieldType = Field['type'];
export type Format = Static<typeof Format>;
