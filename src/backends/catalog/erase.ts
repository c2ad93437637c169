/**
 * Asks for an erasure, and tells how far it has come. The work is done by the roles that own the data: the archiver
 * rewrites files, each job gets a revision that skips the records, and each table is rebuilt and loses its standby.
 */
import { hint } from '../../crds/problem.ts';
import { comparable, keyHash } from '../../pipeline/erasure.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { MAX_KEY_BYTES } from '../../pipeline/limits.ts';
import { isPseudonym } from '../../pipeline/pseudonym.ts';
import type { Backends } from '../backends.ts';
import { topicMissing } from '../log/errors.ts';
import type { Bounds } from '../log/log.ts';
import type { Store } from '../store/store.ts';
import { readArchiveHead } from './archive-head.ts';
import { readDirectory, type Directory } from './directory.ts';
import { Decodings, readErasures, updateErasures, type Erasures, type StoredErasure } from './erasures.ts';
import { readHead, requireHead, updateHead, type Head } from './head.ts';
import { recordsTopic } from './names.ts';
import { Revisions } from './revisions.ts';
import { withRequest } from './runs.ts';

type Source = Directory['sources'][number];

export interface ErasureStatus {
  source: string;
  number: number;
  askedAt: string;
  fields: string[];
  /** Whether only the log's copy is left. */
  done: boolean;
  /** Null for a source that has never been archived. `records` is known once it is done. */
  archive: { done: boolean; records: number | null } | null;
  tables: {
    table: string;
    done: boolean;
    /** The ranges of time that history could not rebuild, in which only rows that name the key in `columns` went. */
    keptRanges: number | null;
    columns: string[];
    /** History began only then, so stateful steps forgot what came before. Others' later results may have changed. */
    stepsStartedAt: string | null;
    error: string | null;
  }[];
  /** `expiresAt` is null for a topic that is not Headrace's. */
  log: { holdsRecords: boolean; expiresAt: string | null };
}

const MOST_LISTED = 5000;

function badRequest(message: string): HeadraceError {
  return new HeadraceError('bad-request', message);
}

async function sourceOf(store: Store, name: string): Promise<Source> {
  const { sources } = await readDirectory(store);
  const source = sources.find((entry) => entry.name === name);
  if (source) return source;
  throw new HeadraceError(
    'not-found',
    `No source "${name}". ${hint(
      name,
      sources.map((entry) => entry.name),
    )}`,
  );
}

/** Returns the key as it is compared. No message holds it. */
function checkedKey({ name: source, decoding }: Source, given: string, names: string[]): string {
  if (names.length === 0) throw badRequest(`IngestSource ${source} has no key. Name the field that holds the person.`);
  const known = decoding.fields.map(({ name }) => name);
  const spellings = names.map((name) => {
    const field = decoding.fields.find((candidate) => candidate.name === name);
    if (!field) throw badRequest(`IngestSource ${source} has no field "${name}". ${hint(name, known)}`);
    if (field.type !== 'string' && field.type !== 'integer') throw badRequest(`${name} is not a string or an integer.`);
    const key = comparable(given, field.type);
    if (field.type === 'integer' && !/^-?\d+$/.test(key))
      throw badRequest(`${name} is an integer, and the key is not.`);
    if (!field.pseudonym || isPseudonym(key)) return key;
    throw badRequest(
      `${name} is stored as a pseudonym, and the key is not one. Give headrace erase the --pseudonym-key-file.`,
    );
  });
  const [key = ''] = spellings;
  if (spellings.some((other) => other !== key))
    throw badRequest('These fields spell the key differently. Erase it from each in turn.');
  if (key === '' || Buffer.byteLength(key) > MAX_KEY_BYTES)
    throw badRequest(`The key must have 1 to ${MAX_KEY_BYTES} bytes.`);
  return key;
}

function isFedBy({ jobs, feeds, view }: Head, source: string): boolean {
  return [...jobs, ...feeds].some((entry) => entry.source === source) || (view?.sql?.sources.includes(source) ?? false);
}

/** Gives the table's jobs revisions that heed the first `count` erasures, drops its standby, and asks for a rebuild. */
async function tellTable(store: Store, table: string, source: string, count: number): Promise<void> {
  const revisions = new Revisions(store);
  const successors = new Map<string, string>();
  for (let isTold = false; !isTold;) {
    for (const { revision: id } of (await requireHead(store, table)).jobs.filter((job) => job.source === source)) {
      const revision = await revisions.load(id);
      successors.set(id, await revisions.save({ ...revision, erasures: Math.max(count, revision.erasures ?? 0) }));
    }
    await updateHead(store, table, (head) => {
      isTold = head.jobs.every((job) => job.source !== source || successors.has(job.revision));
      if (!isTold) return {};
      const asked = withRequest(head, 'rebuild');
      const upTo = { ...head.erasing?.upTo, [source]: Math.max(count, head.erasing?.upTo[source] ?? 0) };
      return {
        jobs: head.jobs.map((job) =>
          job.source === source ? { ...job, revision: successors.get(job.revision)! } : job,
        ),
        asked,
        erasing: { rebuild: asked.rebuild, upTo },
        standby: undefined,
        retired: head.standby ? [...head.retired, head.standby] : head.retired,
      };
    });
  }
}

function isInLog({ incarnation, ends }: StoredErasure, live: string | undefined, bounds: Bounds[]): boolean {
  return incarnation === live && bounds.some(({ partition, earliest }) => earliest < (ends[partition] ?? 0));
}

/** With no `fields`, the key is that of the source. Returns the erasure's number. */
export async function requestErasure(
  { log, store }: Backends,
  name: string,
  request: { key: string; fields?: string[] },
): Promise<number> {
  const source = await sourceOf(store, name);
  const fields = [...new Set(request.fields ?? (source.key === undefined ? [] : [source.key]))];
  const key = checkedKey(source, request.key, fields);
  const incarnation = (await log.describeTopic(recordsTopic(name)))?.incarnation;
  if (incarnation === undefined) throw topicMissing(recordsTopic(name));
  const bounds = (await log.bounds(recordsTopic(name))).sort((a, b) => a.partition - b.partition);
  const decoding = await new Decodings(store).save(source.decoding);
  const heads = (): Promise<Head[]> =>
    readDirectory(store).then(({ tables }) => Promise.all(tables.map((table) => requireHead(store, table.name))));
  const isSettled = (await heads()).every(({ erasing }) => erasing?.upTo[name] === undefined);
  const hasArchive = (await readArchiveHead(store, name))?.current !== undefined;
  const { eventTime, retentionMillis } = source;
  const { count } = await updateErasures(store, name, ({ salt, count: before, archived, list }) => {
    const isSpent = (one: StoredErasure): boolean =>
      isSettled &&
      one.tables !== undefined &&
      (!hasArchive || one.number <= archived) &&
      !isInLog(one, incarnation, bounds);
    const kept = list.filter((one) => !isSpent(one));
    if (kept.length >= MOST_LISTED) {
      throw badRequest(
        `The log still holds the records of ${MOST_LISTED} erasures. Wait for its retention, or lower that.`,
      );
    }
    const covered = { incarnation, ends: bounds.map(({ end }) => end), at: Date.now(), retentionMillis };
    const sought = { hash: keyHash(salt, key), length: Buffer.byteLength(key), fields, decoding, eventTime };
    return { count: before + 1, list: [...kept, { number: before + 1, ...sought, ...covered }] };
  });
  const tables = (await heads()).filter((head) => isFedBy(head, name)).map(({ plan }) => plan.name);
  for (const table of tables) await tellTable(store, table, name, count);
  await updateErasures(store, name, ({ list }) => ({
    list: list.map((one) => (one.number <= count ? { tables, ...one } : one)),
  }));
  return count;
}

/** A table that has been purged holds nothing. */
function tableStatus(
  table: string,
  head: Head | undefined,
  source: string,
  erasure: StoredErasure,
): ErasureStatus['tables'][number] {
  const served = head?.erased?.[source];
  const isRebuilt = served !== undefined && served.number >= erasure.number;
  const isSwept =
    isRebuilt &&
    [...head!.retired, ...head!.generations.map(({ number }) => number)].every((number) => number >= served.view);
  const { key = [], columns = [] } = head?.plan.shape ?? {};
  return {
    table,
    done: !head || isSwept,
    keptRanges: isRebuilt ? served.keptRanges : null,
    columns: erasure.fields.filter((field) => [...key, ...columns].includes(field)),
    stepsStartedAt: isRebuilt && served.stepsStartedAt ? new Date(served.stepsStartedAt).toISOString() : null,
    error:
      (!isRebuilt && !head?.running && (head?.lastRun?.startedAt ?? 0) >= erasure.at && head?.lastRun?.error) || null,
  };
}

async function archiveStatus(
  store: Store,
  source: string,
  all: Erasures,
  erasure: StoredErasure,
): Promise<ErasureStatus['archive']> {
  if (!(await readArchiveHead(store, source))?.current) return null;
  const done = all.archived >= erasure.number;
  return { done, records: done ? (erasure.records ?? 0) : null };
}

export async function readErasureStatus(
  { log, store }: Backends,
  source: string,
  number: number,
): Promise<ErasureStatus> {
  await sourceOf(store, source);
  const all = await readErasures(store, source);
  const erasure = all?.list.find((one) => one.number === number);
  if (!all || !erasure) {
    const why = number >= 1 && number <= (all?.count ?? 0) ? 'is finished, and no longer listed' : 'does not exist';
    throw new HeadraceError('not-found', `Erasure ${number} of ${source} ${why}.`);
  }
  const { at, fields, retentionMillis, tables: names } = erasure;
  const tables = await Promise.all(
    (names ?? []).map(async (table) => tableStatus(table, await readHead(store, table), source, erasure)),
  );
  const archive = await archiveStatus(store, source, all, erasure);
  const live = (await log.describeTopic(recordsTopic(source)))?.incarnation;
  return {
    source,
    number,
    askedAt: new Date(at).toISOString(),
    fields,
    done: names !== undefined && tables.every(({ done }) => done) && (archive?.done ?? true),
    archive,
    tables,
    log: {
      holdsRecords: live !== undefined && isInLog(erasure, live, await log.bounds(recordsTopic(source))),
      expiresAt: retentionMillis === undefined ? null : new Date(at + retentionMillis).toISOString(),
    },
  };
}
