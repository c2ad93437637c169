import { Type, type Static } from '@sinclair/typebox';
import { Autoscaling } from './autoscaling.ts';
import { Lookup } from './lookup.ts';
import { Dedupe, Delta, Pattern, Session } from './stateful-steps.ts';
import { Replicas, ResourceName, rules } from './vocabulary.ts';
import { workloadFields } from './workload.ts';

const STEP_KINDS = ['sql', 'dedupe', 'delta', 'pattern', 'session'];

const Step = Type.Object(
  {
    sql: Type.Optional(
      Type.String({
        description:
          'A DuckDB SELECT over the table input, which holds the records or the rows of the step before. It must be ' +
          'deterministic and work on each row alone. hashtags(text) is added.',
        minLength: 1,
        maxLength: 65536,
      }),
    ),
    dedupe: Type.Optional(Dedupe),
    delta: Type.Optional(Delta),
    pattern: Type.Optional(Pattern),
    session: Type.Optional(Session),
  },
  {
    description: 'One transformation.',
    ...rules({
      rule: `${STEP_KINDS.map((kind) => `(has(self.${kind}) ? 1 : 0)`).join(' + ')} == 1`,
      message: `a step is exactly one of ${STEP_KINDS.join(', ')}`,
    }),
  },
);

export const StreamJobSpec = Type.Object(
  {
    source: ResourceName('The IngestSource to read.'),
    steps: Type.Optional(
      Type.Array(Step, { description: 'Applied in order. No steps means the records as they are.', maxItems: 32 }),
    ),
    lookups: Type.Optional(Type.Array(Lookup, { description: 'Tables that the steps can read.', maxItems: 16 })),
    table: ResourceName('The ServingTable to feed. Several jobs may feed one table.'),
    replicas: Replicas("The number of stream pods, which share the source's partitions."),
    autoscaling: Type.Optional(Autoscaling),
    ...workloadFields,
  },
  { description: "Turns a source's records into a table's rows as they arrive." },
);

export type StreamJobSpec = Static<typeof StreamJobSpec>;
export type Step = Static<typeof Step>;
