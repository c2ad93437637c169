import { openEraser } from '../../backends/catalog/erasures.ts';
import { Layouts } from '../../backends/catalog/layouts.ts';
import { Revisions } from '../../backends/catalog/revisions.ts';
import type { Store } from '../../backends/store/store.ts';
import { Engine } from '../../pipeline/engine.ts';
import type { Eraser } from '../../pipeline/erasure.ts';
import type { Revision } from '../../pipeline/plan.ts';

const MOST_ERASERS = 4;

/** The engines of the revisions that a worker's open segments name. */
export class Engines {
  private readonly open = new Map<string, Engine[]>();
  private readonly erasers = new Map<string, Eraser>();
  private readonly store: Store;
  readonly revisions: Revisions;
  private readonly layouts: Layouts;

  constructor(store: Store) {
    this.store = store;
    this.revisions = new Revisions(store);
    this.layouts = new Layouts(store);
  }

  /** An engine takes one batch at a time, so each `seat` has its own. */
  async of(revision: string, seat: number): Promise<Engine> {
    const seats = this.open.get(revision) ?? [];
    this.open.set(revision, seats);
    return (seats[seat] ??= await Engine.open(await this.revisions.load(revision), revision, (id) =>
      this.layouts.load(id),
    ));
  }

  /** The erasures that a revision heeds. A later one waits for a new segment, so that any owner writes the same rows. */
  async eraserOf({ erasures = 0 }: Revision, source: string): Promise<Eraser> {
    const name = `${source}/${erasures}`;
    const eraser = this.erasers.get(name) ?? (await openEraser(this.store, source, { upTo: erasures }));
    if (this.erasers.size >= MOST_ERASERS && !this.erasers.has(name)) this.erasers.clear();
    this.erasers.set(name, eraser);
    return eraser;
  }

  keepOnly(revisions: string[]): void {
    for (const [revision, seats] of this.open) {
      if (revisions.includes(revision)) continue;
      seats.forEach((engine) => engine.close());
      this.open.delete(revision);
    }
  }
}
