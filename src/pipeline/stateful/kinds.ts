/** The stateful steps, each with the function that plans its stages. */
import type { Step } from '../../crds/stream-job.ts';
import type { Revision } from '../plan.ts';
import { planDedupe } from './dedupe.ts';
import { planDelta } from './delta.ts';
import { planPattern } from './pattern.ts';
import { planSession } from './session.ts';
import type { Stage, StepInput } from './stage.ts';

export type StatefulKind = Exclude<keyof Step, 'sql'>;

const PLANNERS: { [Kind in StatefulKind]: (step: NonNullable<Step[Kind]>, input: StepInput) => Stage[] } = {
  dedupe: planDedupe,
  delta: planDelta,
  pattern: planPattern,
  session: planSession,
};

/** Undefined for a step of SQL. */
export function statefulKind(step: Step): StatefulKind | undefined {
  return (Object.keys(PLANNERS) as StatefulKind[]).find((kind) => step[kind] !== undefined);
}

export function isStateful({ steps }: Pick<Revision, 'steps'>): boolean {
  return steps.some(statefulKind);
}

export function planStages<Kind extends StatefulKind>(kind: Kind, step: Step, input: StepInput): Stage[] {
  return PLANNERS[kind](step[kind]!, input);
}

/** All of a revision that decides what its steps remember. Revisions that agree in it can share their state. */
export function rememberingPart({ decoding, eventTime, steps, lookups = [], erasures }: Revision): unknown {
  const remembering = steps.slice(0, steps.findLastIndex(statefulKind) + 1);
  const text = JSON.stringify(remembering).toLowerCase();
  const used = lookups.filter(({ name }) => text.includes(name.toLowerCase()) || text.includes('longest_prefix'));
  return { decoding, eventTime, steps: remembering, lookups: used, erasures };
}
