/** Lists a source's dead letters in the order of the log. A record that several jobs reject alike is listed once. */
import { isUtf8 } from 'node:buffer';
import { readDeadLetters, type DeadLetter, type DeadSegment } from '../../backends/catalog/dead-letters.ts';
import { readDirectory } from '../../backends/catalog/directory.ts';
import { requireHead, type FeedEntry, type Head } from '../../backends/catalog/head.ts';
import { SteadyReads } from '../../backends/catalog/steady-read.ts';
import { deadSegmentsOf, type View } from '../../backends/catalog/view.ts';
import type { Store } from '../../backends/store/store.ts';
import { hint } from '../../crds/problem.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { compareText } from '../../pipeline/ordering.ts';
import { formatTime } from '../../pipeline/values.ts';
import { MAX_PAGE_BYTES } from '../query/limits.ts';
import { PAGING_PARAMETERS } from '../query/parameter-schemas.ts';
import { checkParameters, readCursor, readLimit, writeCursor } from '../query/parameters.ts';
import type { Page } from '../query/render.ts';

const NAMES = ['origin', 'line', 'reason', 'raw', 'rawBase64', 'jobs', 'arrived', 'partition', 'offset'];

type Place = [incarnation: string, partition: number, offset: number, reason: string];

interface Entry {
  place: Place;
  letter: DeadLetter;
  jobs: string[];
}

interface Window {
  after: Place | undefined;
  limit: number;
}

function comparePlaces(a: Place, b: Place): number {
  return compareText(a[0], b[0]) || a[1] - b[1] || a[2] - b[2] || compareText(a[3], b[3]);
}

/** `segments` are those of the feed. */
async function* entriesOf(
  store: Store,
  table: string,
  feed: FeedEntry,
  segments: DeadSegment[],
  after?: Place,
): AsyncGenerator<Entry> {
  const { incarnation, job } = feed;
  for (const [at, segment] of segments.sort((a, b) => a.partition - b.partition || a.start - b.start).entries()) {
    const { partition } = segment;
    const end = segments[at + 1]?.partition === partition ? segments[at + 1]!.start : Infinity;
    if (after && comparePlaces([incarnation, partition, end, ''], after) < 0) continue;
    const from = after?.[0] === incarnation && after[1] === partition ? after[2] : 0;
    for await (const letter of readDeadLetters(store, table, segment, from)) {
      const place: Place = [incarnation, partition, letter.offset, letter.reason];
      if (!after || comparePlaces(place, after) > 0) yield { place, letter, jobs: [job] };
    }
  }
}

/** A page's worth, and one more if there is one. */
async function firstOf(
  entries: AsyncIterable<Entry> | Entry[],
  limit: number,
): Promise<{ page: Entry[]; more?: Entry }> {
  const page: Entry[] = [];
  let bytes = 0;
  for await (const entry of entries) {
    if (page.length === limit || bytes >= MAX_PAGE_BYTES) return { page, more: entry };
    page.push(entry);
    bytes += entry.letter.raw.length;
  }
  return { page };
}

async function readTable(
  store: Store,
  source: string,
  head: Head,
  view: View,
  { after, limit }: Window,
): Promise<Entry[]> {
  const segments = await deadSegmentsOf(store, head, view);
  const entries: Entry[][] = [];
  for (const feed of head.feeds.filter((entry) => entry.source === source)) {
    const own = segments.filter((segment) => segment.feed === feed.id);
    const { page, more } = await firstOf(entriesOf(store, head.plan.name, feed, own, after), limit);
    entries.push(more ? [...page, more] : page);
  }
  return entries.flat();
}

function mergeEqual(entries: Entry[]): Entry[] {
  const merged: Entry[] = [];
  for (const entry of entries.sort((a, b) => comparePlaces(a.place, b.place))) {
    const last = merged.at(-1);
    if (last && comparePlaces(last.place, entry.place) === 0)
      last.jobs = [...new Set([...last.jobs, ...entry.jobs])].sort();
    else merged.push(entry);
  }
  return merged;
}

function cellsOf({ place, letter: { origin, line, reason, raw, arrived, offset }, jobs }: Entry): string[] {
  const exact = isUtf8(raw) ? null : raw.toString('base64');
  const values = [origin, line, reason, raw.toString(), exact, jobs, formatTime(arrived * 1000), place[1], offset];
  return values.map((value) => JSON.stringify(value ?? null));
}

/** The heads of the tables that the source feeds, or has fed. */
export async function headsFedBy(store: Store, source: string): Promise<Head[]> {
  const { sources, tables } = await readDirectory(store);
  const names = sources.map(({ name }) => name);
  if (!names.includes(source)) throw new HeadraceError('not-found', `No source "${source}". ${hint(source, names)}`);
  const heads = await Promise.all(tables.map(({ name }) => requireHead(store, name)));
  return heads.filter(({ feeds }) => feeds.some((feed) => feed.source === source));
}

export async function listDeadLetters(store: Store, source: string, parameters: URLSearchParams): Promise<Page> {
  checkParameters(parameters, PAGING_PARAMETERS);
  const after = readCursor<Place>(
    parameters,
    (values) => values.map((value) => typeof value).join() === 'string,number,number,string',
  );
  const window = { after, limit: readLimit(parameters) };
  const steady = new SteadyReads(store);
  const tables = (await headsFedBy(store, source)).map((first) =>
    steady.read(first, (head, view) => readTable(store, source, head, view, window)),
  );
  const { page, more } = await firstOf(mergeEqual((await Promise.all(tables)).flat()), window.limit);
  return { names: NAMES, rows: page.map(cellsOf), next: more ? writeCursor(page.at(-1)!.place) : null };
}
