/** What a run does while its table has erasures to carry out, beyond reading a history in which they are heeded. */
import { checkpointName, withState, type Checkpoint } from '../../backends/catalog/checkpoint.ts';
import { updateDocument } from '../../backends/catalog/documents.ts';
import { openEraser } from '../../backends/catalog/erasures.ts';
import type { Head } from '../../backends/catalog/head.ts';
import { Shapes } from '../../backends/catalog/revisions.ts';
import { readCheckpoint } from '../../backends/catalog/runs.ts';
import { deleteChains } from '../../backends/catalog/saved-state.ts';
import type { Row, Store } from '../../backends/store/store.ts';
import type { Eraser } from '../../pipeline/erasure.ts';
import { decodeKey } from '../../pipeline/row-key.ts';
import type { Stored } from '../../pipeline/values.ts';
import type { RunPlan } from './run-plan.ts';

/** Picks the person out of what history cannot give again: the rows of kept ranges, and dead letters whose records are gone. */
export class Remains {
  private readonly head: Head;
  private readonly erasers: Map<string, Eraser>;
  private readonly fields: Set<string>;
  private readonly shapes: Shapes;

  private constructor(store: Store, head: Head, erasers: Map<string, Eraser>) {
    this.head = head;
    this.erasers = erasers;
    this.fields = new Set([...erasers.values()].flatMap(({ erasures }) => erasures.flatMap(({ fields }) => fields)));
    this.shapes = new Shapes(store);
  }

  static async open(store: Store, { head, isFull }: RunPlan): Promise<Remains> {
    const erasers = new Map<string, Eraser>();
    for (const [source, upTo] of Object.entries((isFull && head.erasing?.upTo) || {})) {
      erasers.set(source, await openEraser(store, source, { after: head.erased?.[source]?.number, upTo }));
    }
    return new Remains(store, head, erasers);
  }

  /** Leaves out the rows that hold an erased key in a column named like its field. */
  async others(rows: Row[]): Promise<Row[]> {
    if (this.fields.size === 0) return rows;
    const kept: Row[] = [];
    for (const row of rows) {
      const [revision, ...values] = JSON.parse(row.value) as [string, ...Stored[]];
      const { key, columns = [] } = (await this.shapes.load(revision)).shape;
      const cells = [...decodeKey(row.key), ...values];
      if (![...key, ...columns].some((name, at) => this.isErased(name, cells[at] ?? null))) kept.push(row);
    }
    return kept;
  }

  mentions(feed: string, raw: Buffer): boolean {
    const source = this.head.feeds.find(({ id }) => id === feed)?.source ?? '';
    return (this.erasers.get(source)?.mentionedIn(raw).length ?? 0) > 0;
  }

  private isErased(column: string, value: Stored): boolean {
    if (value === null || !this.fields.has(column)) return false;
    return [...this.erasers.values()].some((eraser) => eraser.ofValue(value, column).length > 0);
  }
}

/**
 * Deletes saved state from before the erasures, which a job that is not running would keep. An open segment needs its
 * state until it closes. The change fences the owner, so no chain in the litter can still come into use.
 */
export async function dropStaleState(store: Store, { feeds, erasing, plan }: Head): Promise<void> {
  for (const { id, source, partitions } of feeds) {
    const isStale = ({ state, start, intent }: Checkpoint): boolean =>
      state !== undefined && state.erasures < (erasing?.upTo[source] ?? 0) && intent === start;
    for (let partition = 0; erasing?.upTo[source] && partition < partitions; partition++) {
      const seen = await readCheckpoint(store, id, partition);
      if (!seen || !(isStale(seen) || seen.litter?.length)) continue;
      const { document } = await updateDocument<Checkpoint>(store, checkpointName(id, partition), (current = seen) => ({
        ...(isStale(current) ? withState(current, undefined) : current),
        epoch: current.epoch + 1,
      }));
      await deleteChains(store, plan.name, document.litter ?? []);
    }
  }
}

/** How a flip differs: no former view stays, and the erasures are done once no speed row from before them is needed. */
export function flipWhileErasing(head: Head, plan: RunPlan): Partial<Head> {
  const { erasing, retired, active, standby } = head;
  if (!erasing) return {};
  const dropped = { standby: undefined, retired: [...retired, ...[active, standby ?? 0].filter((view) => view > 0)] };
  if (!plan.isFull || plan.serves.rebuild < erasing.rebuild) return dropped;
  if (plan.open.length > 0 || plan.hasOldRevision) return { ...dropped, awaitsRevision: true };
  const stepsStartedAt = (head.jobs.some(({ stateful }) => stateful) && plan.completeSince) || undefined;
  const outcome = { view: plan.generation.number, keptRanges: plan.kept.length, stepsStartedAt };
  const erased = Object.entries(erasing.upTo).map(([source, number]) => [source, { number, ...outcome }] as const);
  return { ...dropped, erasing: undefined, erased: { ...head.erased, ...Object.fromEntries(erased) } };
}
