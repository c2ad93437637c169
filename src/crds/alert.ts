import { Type, type Static, type TUnsafe } from '@sinclair/typebox';
import { ColumnName, Duration, ResourceName, rules } from './vocabulary.ts';

function Filter(description: string): TUnsafe<Record<string, string[]>> {
  const values = { type: 'array', items: { type: 'string', maxLength: 1024 }, minItems: 1, maxItems: 256 };
  return Type.Unsafe({ type: 'object', description, additionalProperties: values, maxProperties: 16 });
}

const Divisor = Type.Object(
  {
    measure: Type.Optional(ColumnName("The measure to divide by. By default it is the alert's own.")),
    where: Type.Optional(Filter('The rows that count, as for the alert. By default all do.')),
    atLeast: Type.Optional(Type.Number({ description: 'The least divisor at which the ratio is judged.' })),
  },
  { description: 'Makes the value a ratio, of the same window and groups.' },
);

export const Alert = Type.Object(
  {
    name: ResourceName('The name of the alert, in metrics and notifications.'),
    measure: Type.Optional(ColumnName('The measure to watch. On a table with columns, rows are counted instead.')),
    where: Type.Optional(Filter('For each column, the values that a row may have to count.')),
    dividedBy: Type.Optional(Divisor),
    by: Type.Optional(
      Type.Array(ColumnName('A column.'), { description: 'Judges each group of these columns alone.', maxItems: 16 }),
    ),
    window: Type.Optional(
      Duration({ description: 'The latest stretch of time that counts. A table with a time needs it.' }),
    ),
    above: Type.Optional(Type.Number({ description: 'The condition holds while the value is greater than this.' })),
    below: Type.Optional(Type.Number({ description: 'The condition holds while the value is less than this.' })),
    for: Type.Optional(Duration({ description: 'How long the condition must hold before the alert fires.' })),
    summary: Type.Optional(Type.String({ description: 'What it means, for people.', maxLength: 512 })),
    labels: Type.Optional(
      Type.Unsafe<Record<string, string>>({
        type: 'object',
        description: 'Further labels of its notifications, such as a severity.',
        additionalProperties: { type: 'string', maxLength: 256 },
        maxProperties: 16,
      }),
    ),
    webhook: Type.Optional(
      Type.String({
        description: "A URL to notify in Alertmanager's format. The installation must allow it.",
        maxLength: 2048,
      }),
    ),
  },
  {
    description: 'A threshold on a measure, a count or a ratio.',
    ...rules({ rule: 'has(self.above) != has(self.below)', message: 'give exactly one of above and below' }),
  },
);

export type Alert = Static<typeof Alert>;
