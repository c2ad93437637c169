/** What `run --once` tells stateful steps when its input has ended, since no idle time will pass by itself. */
import { durationMillis } from '../../crds/duration.ts';
import type { JobPlan } from '../../pipeline/plan.ts';
import { isStateful } from '../../pipeline/stateful/kinds.ts';
import { endsAtItsLastRow } from '../../pipeline/stateful/pattern.ts';
import { tickAll } from '../../workers/ingest/ticks.ts';
import type { WorkerContext } from '../../workers/worker.ts';
import { tell } from '../output.ts';
import type { RunOptions } from '../run.ts';

export async function endInput({ log }: WorkerContext, jobs: JobPlan[], { hold, idle }: RunOptions): Promise<void> {
  const stateful = hold ? [] : jobs.filter(({ revision }) => isStateful(revision));
  for (const source of new Set(stateful.map((job) => job.source))) {
    await tickAll(log, source, { release: true });
    if (idle !== undefined) await tickAll(log, source, { idle: durationMillis(idle) });
  }
  for (const { name, revision } of idle === undefined ? stateful : []) {
    const waits = revision.steps.some(({ session, pattern }) => session ?? (pattern && !endsAtItsLastRow(pattern)));
    if (waits)
      tell(`${name}: sessions and matches that later records could change stay open. --idle DURATION closes them.`);
  }
}
