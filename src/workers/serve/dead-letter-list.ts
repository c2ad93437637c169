/** Lists a source's dead letters in the order of the log. A record that several jobs reject alike is listed once. */
import { isUtf8 } from 'node:buffer';
import {
  readDeadLetters,
  readDeadSegments,
  type DeadLetter,
  type DeadSegment,
} from '../../backends/catalog/dead-letters.ts';
import { readDirectory } from '../../backends/catalog/directory.ts';
import type { Store } from '../../backends/store/store.ts';
import { hint } from '../../crds/problem.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { compareText } from '../../pipeline/ordering.ts';
import { formatTime } from '../../pipeline/values.ts';
import { MAX_PAGE_BYTES } from './limits.ts';
import { checkParameters, PAGING_PARAMETERS, readCursor, readLimit, writeCursor } from './parameters.ts';
import type { Page } from './render.ts';

const NAMES = ['origin', 'line', 'reason', 'raw', 'rawBase64', 'jobs', 'arrived', 'partition', 'offset'];

type Place = [incarnation: string, partition: number, offset: number, reason: string];

interface Entry {
  place: Place;
  letter: DeadLetter;
  jobs: string[];
}

function comparePlaces(a: Place, b: Place): number {
  return compareText(a[0], b[0]) || a[1] - b[1] || a[2] - b[2] || compareText(a[3], b[3]);
}

/** `segments` are those of one feed, in order. */
async function* entriesOf(
  store: Store,
  segments: DeadSegment[],
  after: Place | undefined,
): AsyncGenerator<Entry, void> {
  for (const [at, segment] of segments.entries()) {
    const { incarnation, partition, job } = segment;
    const end = segments[at + 1]?.partition === partition ? segments[at + 1]!.start : Infinity;
    if (after && comparePlaces([incarnation, partition, end, ''], after) < 0) continue;
    const from = after?.[0] === incarnation && after[1] === partition ? after[2] : 0;
    for await (const letter of readDeadLetters(store, segment, from)) {
      const place: Place = [incarnation, partition, letter.offset, letter.reason];
      if (!after || comparePlaces(place, after) > 0) yield { place, letter, jobs: [job] };
    }
  }
}

async function* merged(feeds: AsyncGenerator<Entry, void>[]): AsyncGenerator<Entry> {
  const heads = await Promise.all(feeds.map(async (feed) => (await feed.next()).value));
  try {
    for (;;) {
      const [first] = heads.filter((entry) => !!entry).sort((a, b) => comparePlaces(a.place, b.place));
      if (!first) return;
      const jobs: string[] = [];
      for (const [at, entry] of heads.entries()) {
        if (!entry || comparePlaces(entry.place, first.place) !== 0) continue;
        jobs.push(...entry.jobs);
        heads[at] = (await feeds[at]!.next()).value;
      }
      yield { ...first, jobs: [...new Set(jobs)].sort() };
    }
  } finally {
    await Promise.all(feeds.map((feed) => feed.return()));
  }
}

function cellsOf({ place, letter: { origin, line, reason, raw, arrived, offset }, jobs }: Entry): string[] {
  const exact = isUtf8(raw) ? null : raw.toString('base64');
  const values = [origin, line, reason, raw.toString(), exact, jobs, formatTime(arrived * 1000), place[1], offset];
  return values.map((value) => JSON.stringify(value ?? null));
}

export async function listDeadLetters(store: Store, source: string, parameters: URLSearchParams): Promise<Page> {
  checkParameters(parameters, PAGING_PARAMETERS);
  const limit = readLimit(parameters);
  const after = readCursor<Place>(
    parameters,
    (values) => values.map((value) => typeof value).join() === 'string,number,number,string',
  );
  const sources = (await readDirectory(store)).sources.map(({ name }) => name);
  if (!sources.includes(source))
    throw new HeadraceError('not-found', `No source "${source}". ${hint(source, sources)}`);
  const segments = await readDeadSegments(store, source);
  const feeds = [...new Set(segments.map(({ feed }) => feed))].map((id) =>
    entriesOf(
      store,
      segments.filter(({ feed }) => feed === id),
      after,
    ),
  );
  const rows: string[][] = [];
  let bytes = 0;
  let last: Place | undefined;
  for await (const entry of merged(feeds)) {
    if (last && (rows.length === limit || bytes >= MAX_PAGE_BYTES))
      return { names: NAMES, rows, next: writeCursor(last) };
    rows.push(cellsOf(entry));
    bytes += entry.letter.raw.length;
    last = entry.place;
  }
  return { names: NAMES, rows, next: null };
}
