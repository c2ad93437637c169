import { Type, type Static } from '@sinclair/typebox';
import { Alert } from './alert.ts';
import { Choice, ColumnName, Duration, Replicas, rules } from './vocabulary.ts';
import { workloadFields } from './workload.ts';

export const MEASURE_FUNCTIONS = ['count', 'sum', 'min', 'max', 'avg', 'last'] as const;

const Measure = Type.Object(
  {
    name: ColumnName('The name of the measure in results.'),
    function: Choice(MEASURE_FUNCTIONS, { description: 'How values are combined. All of them skip nulls.' }),
    column: Type.Optional(ColumnName('The column to combine. Without one, count counts rows.')),
  },
  {
    description: 'One aggregate.',
    ...rules({
      rule: "self.__function__ == 'count' || has(self.column)",
      message: 'only count works without a column',
    }),
  },
);

const Time = Type.Object(
  {
    column: ColumnName('The timestamp column that places a row in time.'),
    interval: Type.Optional(
      Duration({
        description:
          'The width of a time bucket. On a table with columns, it is the default interval of queries that count rows.',
      }),
    ),
    timeZone: Type.Optional(
      Type.String({
        description: 'The zone whose days the buckets follow, such as Europe/Copenhagen. UTC by default.',
        maxLength: 64,
      }),
    ),
  },
  { description: 'The time axis. A table without one holds a single bucket for all time.' },
);

const Storage = Type.Object(
  {
    range: Type.Optional(
      Duration({
        description: 'The span of time in one storage partition: by default 12 intervals with measures, else 6h.',
      }),
    ),
    shards: Type.Optional(
      Type.Integer({
        description: 'The storage partitions of each range, 16 by default. The first key column picks one.',
        minimum: 1,
        maximum: 4096,
      }),
    ),
  },
  { description: 'How rows spread over storage partitions. A change applies to the rows written after it.' },
);

export const ServingTableSpec = Type.Object(
  {
    key: Type.Array(ColumnName('A column.'), {
      description: 'The columns that identify a row. A query that gives the first one reads least.',
      minItems: 1,
      maxItems: 16,
    }),
    time: Type.Optional(Time),
    measures: Type.Optional(
      Type.Array(Measure, { description: 'Aggregates kept for each key and interval.', minItems: 1, maxItems: 128 }),
    ),
    columns: Type.Optional(
      Type.Array(ColumnName('A column.'), {
        description: 'Keeps every row, with these columns beside its key and time.',
        maxItems: 512,
      }),
    ),
    id: Type.Optional(ColumnName('With columns: rows that have the same key, time and id are one row.')),
    retention: Type.Optional(Duration({ description: 'How long rows are kept, by their time. Forever by default.' })),
    alerts: Type.Optional(Type.Array(Alert, { description: 'Conditions that the serving pods watch.', maxItems: 32 })),
    storage: Type.Optional(Storage),
    replicas: Replicas('The number of serving pods.'),
    ...workloadFields,
  },
  {
    description: 'What is stored, and how it can be queried.',
    ...rules(
      { rule: 'has(self.measures) != has(self.columns)', message: 'give exactly one of measures and columns' },
      { rule: '!has(self.id) || has(self.columns)', message: 'id is only for a table with columns' },
      {
        rule: '!has(self.measures) || !has(self.time) || has(self.time.interval)',
        message: 'a table with measures needs time.interval',
      },
      { rule: '!has(self.retention) || has(self.time)', message: 'retention needs time' },
      {
        rule: '!has(self.storage) || !has(self.storage.range) || has(self.time)',
        message: 'storage.range needs time',
      },
    ),
  },
);

export type ServingTableSpec = Static<typeof ServingTableSpec>;
export type Measure = Static<typeof Measure>;
export type MeasureFunction = Measure['function'];
