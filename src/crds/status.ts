/** What the operator reports on a resource. */
import { Type, type Static, type TInteger, type TOptional } from '@sinclair/typebox';
import { AutoscalingReport } from './autoscaling.ts';
import { ArchiveReport, triggerFields, viewFields } from './batch-status.ts';
import { Choice } from './vocabulary.ts';

export const CONDITION_TYPES = ['Ready', 'Reconciling', 'Stalled'] as const;

const Condition = Type.Object(
  {
    type: Choice(CONDITION_TYPES, {
      description:
        'Ready: the pods run the current spec. Reconciling: the operator is working or waiting. ' +
        'Stalled: something has to be corrected.',
    }),
    status: Choice(['True', 'False', 'Unknown'], { description: 'Whether the condition holds.' }),
    reason: Type.String({ description: 'The cause, as one constant word.' }),
    message: Type.String({ description: 'The cause, for people.' }),
    observedGeneration: Type.Integer({ description: 'The generation that the condition is about.', format: 'int64' }),
    lastTransitionTime: Type.String({ description: 'When status last changed.', format: 'date-time' }),
  },
  { description: 'One aspect of the state of the resource.' },
);

const commonFields = {
  observedGeneration: Type.Optional(
    Type.Integer({
      description: 'The generation that the operator last looked at, or -1 before it has.',
      format: 'int64',
      // Without a value, tools that compare generations would take a resource that nobody has seen for a finished one.
      default: -1,
    }),
  ),
  conditions: Type.Optional(
    Type.Array(Condition, {
      description: 'Ready, Reconciling and Stalled.',
      'x-kubernetes-list-type': 'map',
      'x-kubernetes-list-map-keys': ['type'],
    }),
  ),
};

const LastGood = Type.Object(
  {
    generation: Type.Integer({ description: 'The generation that it came from.', format: 'int64' }),
    workload: Type.String({ description: "The operator's own record of it, from which it restores the pods." }),
  },
  { description: 'The newest version that was accepted. It keeps running while a later one is not.' },
);

const OPTIONS = { description: 'What the operator last saw.', default: {} };

/** Of a kind that becomes a Deployment. */
const deploymentFields = {
  ...commonFields,
  desiredReplicas: Type.Optional(Type.Integer({ description: 'The pods that are wanted, within what can be used.' })),
  replicas: Type.Optional(Type.Integer({ description: 'The pods that exist.' })),
  readyReplicas: Type.Optional(Type.Integer({ description: 'The pods that are ready.' })),
  selector: Type.Optional(Type.String({ description: 'The label selector of the pods.' })),
  lastGood: Type.Optional(LastGood),
};

function Figure(description: string): TOptional<TInteger> {
  return Type.Optional(Type.Integer({ description: `${description} Refreshed about every 20 s.`, format: 'int64' }));
}

const jobFields = {
  rate: Figure('The records a second whose results are written.'),
  lag: Type.Optional(Type.String({ description: 'How long the oldest record not yet in the table has waited.' })),
  backlog: Figure('The offsets whose results are not yet in the table.'),
  deadLetters: Figure('The records that were rejected.'),
  watermark: Type.Optional(Type.String({ description: 'The event time up to which stateful steps have settled.' })),
  stateBytes: Figure('About what the state of its steps takes.'),
  autoscaling: Type.Optional(AutoscalingReport),
};

export const STATUSES = {
  IngestSource: Type.Object(
    {
      ...deploymentFields,
      rate: Figure('The records a second that reach the log.'),
      archive: Type.Optional(ArchiveReport),
    },
    OPTIONS,
  ),
  StreamJob: Type.Object({ ...deploymentFields, ...jobFields }, OPTIONS),
  ServingTable: Type.Object({ ...deploymentFields, ...viewFields }, OPTIONS),
  BatchView: Type.Object(
    { ...commonFields, lastGood: Type.Optional(LastGood), ...viewFields, ...triggerFields },
    OPTIONS,
  ),
};

export type Condition = Static<typeof Condition>;
/** The fields of every kind. */
export type Status = Static<typeof STATUSES.IngestSource> &
  Static<typeof STATUSES.StreamJob> &
  Static<typeof STATUSES.BatchView>;
