import { Layouts } from '../../backends/catalog/layouts.ts';
import { Revisions } from '../../backends/catalog/revisions.ts';
import type { Store } from '../../backends/store/store.ts';
import { Engine } from '../../pipeline/engine.ts';

/** The engines of the revisions that a worker's open segments name. */
export class Engines {
  private readonly open = new Map<string, Engine>();
  private readonly revisions: Revisions;
  private readonly layouts: Layouts;

  constructor(store: Store) {
    this.revisions = new Revisions(store);
    this.layouts = new Layouts(store);
  }

  async of(revision: string): Promise<Engine> {
    const engine =
      this.open.get(revision) ??
      (await Engine.open(await this.revisions.load(revision), revision, (id) => this.layouts.load(id)));
    this.open.set(revision, engine);
    return engine;
  }

  keepOnly(revisions: string[]): void {
    for (const [revision, engine] of this.open) {
      if (revisions.includes(revision)) continue;
      engine.close();
      this.open.delete(revision);
    }
  }
}
