import { expect, it } from 'vitest';
import type { Sighting } from './listing.ts';
import { Settling } from './settling.ts';

const file = (seen: Partial<Sighting>): Sighting[] => [
  { path: 'a', origin: 'a', location: '/a', size: 1, modified: 0, changed: 0, ...seen },
];

it.each([0, 4e12])("waits the whole time by its own clock, when the file's time is %d", (modified) => {
  const settling = new Settling(5000);
  const counts = [0, 4999, 5000].map((now) => settling.settled(file({ modified }), now, now).length);
  expect(counts).toEqual([0, 0, 1]);
});

it.each([{ size: 2 }, { modified: 1 }, { changed: 1 }])('starts again on %j', (change) => {
  const settling = new Settling(5000);
  settling.settled(file({}), 0, 0);
  expect([4000, 8999, 9000].map((now) => settling.settled(file(change), now, now).length)).toEqual([0, 0, 1]);
});

it('does not count the time of a slow listing, or of a freeze in one', () => {
  const settling = new Settling(5000);
  expect(settling.settled(file({}), 0, 60_000)).toEqual([]);
  expect(settling.settled(file({}), 60_100, 120_000)).toEqual([]);
});
