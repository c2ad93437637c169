/** What stateful steps ask of their source and of their table's view. */
import type { Resource } from '../../crds/kinds.ts';
import type { Step } from '../../crds/stream-job.ts';
import type { Fault } from '../outcome.ts';
import type { SourcePlan } from '../plan.ts';
import { isReadInPlace } from '../source-input.ts';
import { isStateful, statefulKind } from './kinds.ts';

/** Other types have several spellings of one value, which would not share a partition. */
const KEY_TYPES = ['string', 'integer'];

export function sourceFaults(steps: Step[], source: SourcePlan): Fault[] {
  const index = steps.findIndex(statefulKind);
  const kind = steps[index] && statefulKind(steps[index]);
  if (!kind) return [];
  const { name, key, eventTime, decoding } = source;
  const keyType = decoding.fields.find((field) => field.name === key)?.type;
  const needs = [
    key === undefined && `a key, by which its state is shared out. Set key: ${steps[index]![kind]!.by[0]} on it.`,
    keyType && !KEY_TYPES.includes(keyType) && `a key that is a string or an integer. Change the type of ${key}.`,
    eventTime === undefined && 'an eventTime, which tells how far time has come. Set it to a timestamp field.',
    isReadInPlace(source) && "its records in Headrace's own topic. Set kafka.copy: true on it.",
  ];
  return needs.flatMap((need) =>
    need
      ? [{ path: ['spec', 'steps', index, kind], message: `${kind} needs IngestSource ${name} to have ${need}` }]
      : [],
  );
}

export function recomputeFaults({ spec }: Resource<'BatchView'>, jobs: Resource<'StreamJob'>[]): Fault[] {
  const job = jobs.find(({ spec: { table, steps = [] } }) => table === spec.table && isStateful({ steps }));
  if (!job || spec.recompute === 'all' || spec.recompute === 'none') return [];
  const message = `StreamJob ${job.metadata.name} has a stateful step, whose results depend on all that came before. Use all or none.`;
  return [{ path: ['spec', 'recompute'], message }];
}
