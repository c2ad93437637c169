/** How a StreamJob's pods follow its lag, and what the operator reports about that. */
import { Type, type Static } from '@sinclair/typebox';
import { Choice, Duration, rules } from './vocabulary.ts';

export const Autoscaling = Type.Object(
  {
    minReplicas: Type.Integer({
      description:
        'The fewest pods. With 0, a job whose source is quiet has none until a record arrives, unless a step has state.',
      minimum: 0,
      maximum: 1024,
      default: 1,
    }),
    maxReplicas: Type.Integer({
      description: "The most pods. The source's partitions bound them too.",
      minimum: 1,
      maximum: 1024,
      default: 1024,
    }),
    targetLag: Duration({ description: 'Pods are added when a record waits longer than this.', default: '10s' }),
    scaleDownAfter: Duration({
      description: 'How long the job must keep up, with room to spare, before each step down.',
      default: '5m',
    }),
  },
  {
    description: 'Lets the operator choose the number of pods, in place of replicas. A local run has one worker.',
    ...rules({ rule: 'self.minReplicas <= self.maxReplicas', message: 'minReplicas cannot exceed maxReplicas' }),
  },
);

const Measurement = Type.Object(
  {
    replicas: Type.Integer({ description: 'The pods that ran.' }),
    rate: Type.Integer({ description: 'The records a second that they did.', format: 'int64' }),
    time: Type.String({ description: 'When that was.', format: 'date-time' }),
  },
  { description: 'What a number of pods did while they had a backlog.' },
);

export const AutoscalingReport = Type.Object(
  {
    replicas: Type.Integer({ description: 'The number of pods that the operator has chosen.' }),
    reason: Choice(['Steady', 'ScaledUp', 'ScaledDown', 'AtMaximum', 'NoGain', 'NoProgress'], {
      description: 'Its last decision. The last three say why it adds no pod although the job is behind.',
    }),
    message: Type.String({ description: 'The decision, with its numbers.' }),
    lastScaleTime: Type.Optional(Type.String({ description: 'When the number last changed.', format: 'date-time' })),
    measured: Type.Array(Measurement, { description: 'What it knows of the capacity of the job, by rising count.' }),
  },
  { description: 'The state of autoscaling.' },
);

export type Autoscaling = Static<typeof Autoscaling>;
export type AutoscalingReport = Static<typeof AutoscalingReport>;
