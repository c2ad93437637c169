import { Layouts } from '../../backends/catalog/layouts.ts';
import { Revisions } from '../../backends/catalog/revisions.ts';
import type { Store } from '../../backends/store/store.ts';
import { Engine } from '../../pipeline/engine.ts';

/** The engines of the revisions that a worker's open segments name. */
export class Engines {
  private readonly open = new Map<string, Engine[]>();
  private readonly revisions: Revisions;
  private readonly layouts: Layouts;

  constructor(store: Store) {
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

  keepOnly(revisions: string[]): void {
    for (const [revision, seats] of this.open) {
      if (revisions.includes(revision)) continue;
      seats.forEach((engine) => engine.close());
      this.open.delete(revision);
    }
  }
}
