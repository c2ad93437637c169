/** Which changes a source can take while jobs keep state by its key. */
import { HeadraceError } from '../../pipeline/errors.ts';
import type { SourcePlan } from '../../pipeline/plan.ts';
import type { Backends } from '../backends.ts';
import { readDirectory } from './directory.ts';
import { recordsTopic } from './names.ts';

/** More partitions, or another key, would send a key's records away from its state, and from its history. */
export async function checkKeyedState({ log, store }: Backends, plan: SourcePlan): Promise<void> {
  const { sources, jobs } = await readDirectory(store);
  const job = jobs.find(({ source, stateful }) => source === plan.name && stateful);
  const held = sources.find(({ name }) => name === plan.name);
  const topic = job && (await log.describeTopic(recordsTopic(plan.name)));
  if (!job || !held || !topic) return;
  const change =
    topic.partitions < plan.partitions
      ? `go from ${topic.partitions} to ${plan.partitions} partitions`
      : held.key !== plan.key && `change its key from ${held.key}`;
  if (!change || (await log.bounds(recordsTopic(plan.name))).every(({ end }) => end === 0)) return;
  throw new HeadraceError(
    'source-change-refused',
    `IngestSource ${plan.name} cannot ${change}, since StreamJob ${job.name} keeps state in each key's partition. ` +
      'Make an IngestSource with another name and the new setting, give it a copy of the job that feeds the same ' +
      'table, and send new records there. The copy starts with no state. Keep the old source and job for their history.',
  );
}
