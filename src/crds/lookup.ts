import { Type, type Static } from '@sinclair/typebox';
import { DEFAULT_DECIMAL_SCALE, FIELD_TYPES } from './source-format.ts';
import { Choice, ColumnName, rules } from './vocabulary.ts';

/** What a ConfigMap can hold. */
export const MAX_LOOKUP_BYTES = 1024 * 1024;

const LookupColumn = Type.Object(
  {
    name: ColumnName('Its name in the header, and in SQL.'),
    type: Choice(FIELD_TYPES, { description: 'Values are read like those of a field.' }),
    scale: Type.Optional(
      Type.Integer({
        description: `The digits that a decimal keeps after the point, ${DEFAULT_DECIMAL_SCALE} by default.`,
        minimum: 0,
        maximum: 18,
      }),
    ),
  },
  {
    description: 'One column of a lookup.',
    ...rules({ rule: "!has(self.scale) || self.type == 'decimal'", message: 'scale is only for decimal columns' }),
  },
);

export const Lookup = Type.Object(
  {
    name: ColumnName('The name of the table in SQL.'),
    columns: Type.Array(LookupColumn, { description: 'The columns to read.', minItems: 1, maxItems: 64 }),
    csv: Type.Optional(
      Type.String({ description: 'The rows, as CSV with a header.', minLength: 1, maxLength: MAX_LOOKUP_BYTES }),
    ),
    configMap: Type.Optional(
      Type.Object(
        {
          name: Type.String({ description: "A ConfigMap in the job's namespace.", minLength: 1, maxLength: 253 }),
          key: Type.String({ description: 'The key that holds the CSV.', minLength: 1, maxLength: 253 }),
        },
        { description: 'Where the CSV is kept instead.' },
      ),
    ),
    key: Type.Optional(
      Type.Array(ColumnName('A column.'), {
        description: 'No two rows may agree in these columns, unless their periods do not overlap.',
        minItems: 1,
        maxItems: 16,
      }),
    ),
    period: Type.Optional(
      Type.Object(
        {
          from: ColumnName('The timestamp from which a row is valid. Empty means always.'),
          to: ColumnName('The timestamp from which it no longer is. Empty means never.'),
        },
        { description: 'The columns that say when a row is valid.' },
      ),
    ),
    prefix: Type.Optional(ColumnName("The string column that longest_prefix(text, 'LOOKUP') searches.")),
  },
  {
    description: 'A small reference table that steps can join. A change to it is a change of logic.',
    ...rules({ rule: 'has(self.csv) != has(self.configMap)', message: 'give exactly one of csv and configMap' }),
  },
);

export type Lookup = Static<typeof Lookup>;
