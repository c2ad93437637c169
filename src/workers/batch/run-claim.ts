/** A process's hold on a table's run in progress. Runs take turns by it, and every change that one makes is fenced by it. */
import { setMaxListeners } from 'node:events';
import { replaceDocument, readDocument } from '../../backends/catalog/documents.ts';
import {
  headName,
  newestGeneration,
  notPublished,
  requireHead,
  updateHead,
  withNextGeneration,
  type Head,
  type RunInProgress,
} from '../../backends/catalog/head.ts';
import { abandoned, isAlive, ROLLED_BACK, RUN_VANISHED } from '../../backends/catalog/runs.ts';
import type { Store } from '../../backends/store/store.ts';
import { hasCode, HeadraceError } from '../../pipeline/errors.ts';
import { pause } from '../retry.ts';
import { readRunPlan } from './run-plan.ts';
import type { RunTuning } from './tuning.ts';

interface Wish {
  table: string;
  id: string;
  parts: number;
  isWanted: (head: Head) => Promise<boolean>;
}

const RENEWALS_IN_A_LEASE = 10;

function begun(head: Head, { id, parts }: Wish, now: number): Head {
  const generation = newestGeneration(head).number + 1;
  const running = { id, generation, startedAt: now, aliveAt: now, records: 0, parts: Array<null>(parts).fill(null) };
  return { ...head, ...abandoned(head, RUN_VANISHED, now), generations: withNextGeneration(head), running };
}

export class RunClaim {
  readonly generation: number;
  readonly startedAt: number;
  /** The head that began the run, if this process began it. */
  readonly begunAs: Head | undefined;
  /** Also fires when the run is found to be overtaken. */
  readonly signal: AbortSignal;
  /** Records read since life was last shown. */
  unreported = 0;
  private readonly lost = new AbortController();
  private readonly store: Store;
  private readonly table: string;
  private readonly leaseMillis: number;

  private constructor(store: Store, head: Head, hasBegun: boolean, { leaseMillis }: RunTuning, signal: AbortSignal) {
    this.store = store;
    this.table = head.plan.name;
    this.generation = head.running!.generation;
    this.startedAt = head.running!.startedAt;
    this.begunAs = hasBegun ? head : undefined;
    this.leaseMillis = leaseMillis;
    this.signal = AbortSignal.any([signal, this.lost.signal]);
    // The cut waits for all partitions at once.
    setMaxListeners(0, this.signal);
  }

  /** Begins a run once no other is alive, or joins the one with the same id. Undefined if there is nothing to do. */
  static async take(store: Store, wish: Wish, tuning: RunTuning, signal: AbortSignal): Promise<RunClaim | undefined> {
    const { table, id, parts } = wish;
    for (; ; await pause(tuning.pollMillis, signal)) {
      if (signal.aborted)
        throw signal.reason instanceof HeadraceError
          ? signal.reason
          : new HeadraceError('interrupted', 'The run was stopped.');
      const stored = await readDocument<Head>(store, headName(table));
      if (!stored) throw notPublished(`ServingTable ${table}`);
      const { document: head, version } = stored;
      const { running, lastRun } = head;
      if (lastRun?.id === id && !lastRun.error) return undefined;
      if (lastRun?.id === id && lastRun.error === ROLLED_BACK) throw new HeadraceError('overtaken', ROLLED_BACK);
      const isOurs = running?.id === id;
      if (isOurs && parts > 1 && (await readRunPlan(store, table, running.generation)))
        return new RunClaim(store, head, false, tuning, signal);
      if (!(await wish.isWanted(head))) return undefined;
      // A run of one part that has our id is our own earlier try, which has ended.
      if (isAlive(head, Date.now(), tuning.leaseMillis) && !(isOurs && parts === 1)) continue;
      const written = await replaceDocument(store, headName(table), version, begun(head, wish, Date.now()));
      if (written) return new RunClaim(store, written.document, true, tuning, signal);
    }
  }

  /** Undefined once the run has succeeded. */
  async current(): Promise<RunInProgress | undefined> {
    this.signal.throwIfAborted();
    const head = await requireHead(this.store, this.table);
    return this.hasSucceeded(head) ? undefined : this.runningIn(head);
  }

  /** Changes the head, if the run is still the one in progress. */
  update(change: (head: Head, running: RunInProgress) => Partial<Head>): Promise<Head> {
    return updateHead(this.store, this.table, (head) => change(head, this.runningIn(head)));
  }

  /** Shows life for as long as the work takes. */
  async working<T>(work: () => Promise<T>): Promise<T> {
    const renew = (): Promise<Head> => {
      const more = this.unreported;
      this.unreported = 0;
      return this.update((_, running) => ({
        running: { ...running, aliveAt: Date.now(), records: running.records + more },
      }));
    };
    await renew();
    const done = new AbortController();
    const renewing = (async () => {
      const rest = (): Promise<void> => pause(this.leaseMillis / RENEWALS_IN_A_LEASE, done.signal);
      for (await rest(); !done.signal.aborted; await rest()) {
        await renew().catch((error: unknown) => hasCode(error, 'overtaken') && this.lost.abort(error));
      }
    })();
    try {
      return await work();
    } finally {
      done.abort();
      await renewing;
    }
  }

  /** Records the failure. True if the run turns out to have succeeded, by another pod or by a change whose answer was lost. */
  async fail(error: string): Promise<boolean> {
    const head = await updateHead(this.store, this.table, (current) =>
      current.running?.generation === this.generation ? abandoned(current, error, Date.now()) : {},
    ).catch(() => undefined);
    return head !== undefined && this.hasSucceeded(head);
  }

  private hasSucceeded({ lastRun, active, standby }: Head): boolean {
    return [active, standby].includes(this.generation) || (lastRun?.generation === this.generation && !lastRun.error);
  }

  private runningIn({ running, lastRun }: Head): RunInProgress {
    if (running?.generation === this.generation) return running;
    const recorded = lastRun?.generation === this.generation ? lastRun.error : undefined;
    throw new HeadraceError('overtaken', recorded ?? 'Another run overtook this one.');
  }
}
