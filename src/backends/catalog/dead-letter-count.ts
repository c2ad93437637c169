import type { Store } from '../store/store.ts';
import type { FeedEntry, Head } from './head.ts';
import { SteadyReads } from './steady-read.ts';
import { deadSegmentsOf } from './view.ts';

export function countDeadLetters(store: Store, first: Head, isWanted: (feed: FeedEntry) => boolean): Promise<number> {
  return new SteadyReads(store).read(first, async (head, view) => {
    const feeds = head.feeds.filter(isWanted).map(({ id }) => id);
    const segments = await deadSegmentsOf(store, head, view);
    return segments.reduce((sum, { feed, count }) => sum + (feeds.includes(feed) ? count : 0), 0);
  });
}
