/** All that the pods of a run must agree on. The pod that began the run works it out, and stores it for the others. */
import { readDocument, updateDocument } from '../../backends/catalog/documents.ts';
import { logicOf, requireHead, type Generation, type Head, type Requests } from '../../backends/catalog/head.ts';
import { dueRun } from '../../backends/catalog/runs.ts';
import { generationsAfter, readView, viewRanges, type View } from '../../backends/catalog/view.ts';
import type { Store } from '../../backends/store/store.ts';
import { speedRanges } from '../query/scan.ts';
import type { SparkResult } from '../spark/result.ts';
import type { WorkerContext } from '../worker.ts';
import { takeCut, type TakenCut } from './cut.ts';
import { dropStaleState } from './erasing.ts';
import { lostTo, type Histories } from './histories.ts';
import { planRanges, type RangePlan } from './range-plan.ts';
import type { RunTuning } from './tuning.ts';

export interface RunPlan extends TakenCut, RangePlan {
  generation: Generation;
  /** The head when the run began. */
  head: Head;
  /** Whether all history is read, which also settles the dead letters anew. */
  isFull: boolean;
  /** The requests that the run meets. */
  serves: Requests;
  completeSince: number;
  /** What Spark has computed, for the pods to load. */
  sparkResult?: SparkResult;
}

export async function readRunPlan(store: Store, table: string, generation: number): Promise<RunPlan | undefined> {
  const plan = (await readDocument<RunPlan>(store, `run/${table}`))?.document;
  return plan?.generation.number === generation ? plan : undefined;
}

export async function storeRunPlan(store: Store, plan: RunPlan): Promise<void> {
  await updateDocument<RunPlan>(store, `run/${plan.head.plan.name}`, (current = plan) =>
    current.generation.number > plan.generation.number ? current : plan,
  );
}

/** The time from which to rebuild. Only rows of the present logic may be folded or reused, unless nothing else is asked. */
async function horizonOf(store: Store, head: Head, active: View, histories: Histories): Promise<number> {
  const { view, jobs, asked, served, plan } = head;
  if (head.erasing) return -Infinity;
  if (jobs.length === 0 && !view?.sql) return Infinity;
  const hasOtherLogic = active.logic === undefined ? served.rebuild > 0 : active.logic !== logicOf(head);
  const isOwed = asked.rebuild > served.rebuild || (head.awaitsRevision && (await dueRun(store, head)) !== undefined);
  const recompute = view?.recompute ?? 'all';
  if (hasOtherLogic || isOwed) return -Infinity;
  // Steps that remember would start from no state in the middle of history, and so could give other rows than they did.
  if (jobs.some(({ stateful }) => stateful) && (await histories.reach(head)).completeSince > 0) return Infinity;
  if (recompute === 'all') return -Infinity;
  if (recompute === 'none') return Infinity;
  return plan.shape.time ? (Date.now() - recompute.millis) * 1000 : -Infinity;
}

export async function planRun(
  context: WorkerContext,
  head: Head,
  { histories, foldsOnly, tuning }: { histories: Histories; foldsOnly: boolean; tuning: RunTuning },
  signal: AbortSignal,
): Promise<RunPlan> {
  const { store } = context;
  const table = head.plan.name;
  const generation = head.generations.find(({ number }) => number === head.running?.generation)!;
  const active = await readView(store, table, head.active);
  const horizon = foldsOnly ? Infinity : await horizonOf(store, head, active, histories);
  const taken = await takeCut(context, head, generation.number, tuning, signal);
  await dropStaleState(store, head);
  // A later generation, made by a change of storage, may hold segments that closed before the cut.
  const { generations } = await requireHead(store, table);
  const planned = { ...head, generations };
  const reach = horizon === Infinity ? { completeSince: 0, droppedBefore: 0 } : await histories.reach(head);
  const isKept = ({ to }: { to: number }): boolean => to > (head.expiredBefore ?? -Infinity);
  const ranges = planRanges({
    width: generation.rangeMillis * 1000,
    viewed: viewRanges(active).filter(isKept),
    speed: (await speedRanges(store, table, generationsAfter(active, planned))).filter(isKept),
    isReusable:
      !(head.erasing && !foldsOnly) &&
      active.rangeMillis === generation.rangeMillis &&
      active.shards === generation.shards,
    horizon,
    isLost: lostTo(reach, head),
  });
  const serves = foldsOnly ? head.served : head.asked;
  return {
    ...taken,
    ...ranges,
    generation,
    head: planned,
    isFull: horizon === -Infinity,
    serves,
    completeSince: reach.completeSince,
  };
}
