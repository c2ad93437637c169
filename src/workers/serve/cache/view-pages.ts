/** Remembers what was read of views, which never change. */
import { LRUCache } from 'lru-cache';
import type { Row, Store } from '../../../backends/store/store.ts';

const BYTES_OF_A_ROW = 160;
/** A longer read would push out many short ones. */
const LARGEST_SHARE = 1 / 8;

export class ViewPages {
  private readonly store: Store;
  private readonly mostBytes: number;
  private readonly reads: LRUCache<string, Row[]>;

  constructor(store: Store, mostBytes: number) {
    this.store = store;
    this.mostBytes = mostBytes;
    // Rows of a view that has been replaced, which may have been erased since, do not linger.
    this.reads = new LRUCache({ maxSize: Math.max(1, mostBytes), ttl: 5 * 60_000 });
  }

  get bytes(): number {
    return this.reads.calculatedSize;
  }

  forgetOld(): void {
    this.reads.purgeStale();
  }

  /** A read that was cut short by the view's deletion is kept under a generation that no query names again. */
  readerOf(generation: number): Store['read'] {
    return (table, partitions, filter) => {
      const name = JSON.stringify([table, generation, partitions, filter]);
      return this.read(name, () => this.store.read(table, partitions, filter));
    };
  }

  private async *read(name: string, fromStore: () => AsyncIterable<Row[]>): AsyncGenerator<Row[]> {
    const known = this.reads.get(name);
    if (known) {
      yield known;
      return;
    }
    let pages: Row[][] | undefined = [];
    let size = BYTES_OF_A_ROW + name.length;
    for await (const page of fromStore()) {
      for (const { key, origin, value } of page) size += BYTES_OF_A_ROW + key.length + origin.length + 2 * value.length;
      if (size > this.mostBytes * LARGEST_SHARE) pages = undefined;
      pages?.push(page);
      yield page;
    }
    if (pages) this.reads.set(name, pages.flat(), { size });
  }
}
