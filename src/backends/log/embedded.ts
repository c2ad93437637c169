/** The log of a local run, in one DuckDB file. */
import type { DuckDBConnection } from '@duckdb/node-api';
import { HeadraceError, unavailable } from '../../pipeline/errors.ts';
import type { Slice } from '../../pipeline/slice.ts';
import { openEmbeddedDatabase, type EmbeddedDatabase } from '../embedded-database.ts';
import { checkSizes, mergeWrites } from './batches/encode.ts';
import { clean, needsCleaning } from './embedded/cleaning.ts';
import { LocalGroups } from './embedded/groups.ts';
import * as stored from './embedded/topics.ts';
import { closed, fenced, positionGone, topicMissing } from './errors.ts';
import type { Bounds, Log, Membership, Position, ReadOptions, Topic, TopicSettings, Transactor, Write } from './log.ts';
import { inRandomOrder } from './sharing.ts';

const CLEANING_INTERVAL_MILLIS = 30_000;

type Topics = Map<string, stored.StoredTopic>;

/** Appends that will share one commit, and so one flush to disk. */
interface CommitGroup {
  calls: { writes: Write[]; refusal?: HeadraceError }[];
  committed: Promise<void>;
}

/** Opens or creates the file. `:memory:` gives a log that lasts until it is closed. */
export async function openEmbeddedLog(file: string): Promise<Log> {
  const database = await openEmbeddedDatabase(file, { what: 'log', format: stored.FORMAT, schema: stored.SCHEMA });
  try {
    return new EmbeddedLog(database, await database.use(stored.loadTopics));
  } catch (error) {
    await database.close();
    throw error;
  }
}

function summary({ bounds, incarnation }: stored.StoredTopic): Topic {
  return { partitions: bounds.length, incarnation };
}

function refusalOf(writes: Write[], topics: Topics): HeadraceError | undefined {
  for (const { topic: name, partition, records } of writes) {
    if (records.length === 0) continue;
    const topic = topics.get(name);
    if (!topic?.bounds[partition]) return topicMissing(name, topic && partition);
    if (topic.retention === 'compact' && records.some(({ key }) => !key)) {
      return new HeadraceError('log-refused', `Topic ${name} is compacted, so each of its records needs a key.`);
    }
  }
  return undefined;
}

/** A full disk or a lack of memory may pass, so callers wait and try again as they do for Kafka. */
function asLogError(error: unknown): never {
  throw error instanceof HeadraceError ? error : unavailable('The embedded log', error);
}

class EmbeddedLog implements Log {
  private readonly database: EmbeddedDatabase;
  /** Only what is on disk. */
  private topics: Topics;
  private readonly groups = new LocalGroups((topic) => this.topics.get(topic)?.bounds.length ?? 0);
  private readonly holders = new Map<string, Transactor>();
  private readonly waitingReads = new Set<() => void>();
  private readonly cleaner: NodeJS.Timeout;
  private gathering: CommitGroup | undefined;
  private isClosed = false;

  constructor(database: EmbeddedDatabase, topics: stored.StoredTopic[]) {
    this.database = database;
    this.topics = new Map(topics.map((topic) => [topic.name, topic]));
    this.cleaner = setInterval(() => void this.clean(), CLEANING_INTERVAL_MILLIS).unref();
  }

  async ensureTopic(name: string, settings: TopicSettings): Promise<Topic> {
    const topic = await this.change(async (connection, topics) => {
      const saved = await stored.saveTopic(connection, name, settings, topics.get(name));
      topics.set(name, saved);
      return saved;
    });
    await this.clean();
    return summary(topic);
  }

  describeTopic(name: string): Promise<Topic | undefined> {
    if (this.isClosed) return Promise.reject(closed());
    const topic = this.topics.get(name);
    return Promise.resolve(topic && summary(topic));
  }

  async isCompacted(name: string): Promise<boolean> {
    if (!(await this.describeTopic(name))) throw topicMissing(name);
    return this.topics.get(name)?.retention === 'compact';
  }

  deleteTopic(name: string): Promise<void> {
    return this.change(async (connection, topics) => {
      const topic = topics.get(name);
      if (topic) await stored.dropTopic(connection, topic);
      topics.delete(name);
    });
  }

  bounds(name: string): Promise<Bounds[]> {
    return new Promise((resolve) => resolve(this.topicNamed(name).bounds.map((bounds) => ({ ...bounds }))));
  }

  async read(name: string, positions: Position[], { maxBytes, maxWaitMillis }: ReadOptions): Promise<Slice[]> {
    const deadline = performance.now() + maxWaitMillis;
    while (this.behind(name, positions).length === 0) {
      if (performance.now() >= deadline) return [];
      await this.nextChange(deadline - performance.now());
    }
    return this.database.use((connection) => this.readNow(connection, name, positions, maxBytes)).catch(asLogError);
  }

  async append(writes: Write[]): Promise<void> {
    if (this.isClosed) throw closed();
    checkSizes(writes);
    const call: CommitGroup['calls'][number] = { writes };
    const group = (this.gathering ??= this.gather());
    group.calls.push(call);
    await group.committed;
    if (call.refusal) throw call.refusal;
  }

  async transactor(id: string): Promise<Transactor> {
    let spent: Error | undefined;
    const transactor: Transactor = {
      commit: async (writes) => {
        if (this.holders.get(id) !== transactor) spent ??= fenced(id);
        if (spent) throw spent;
        await this.append(writes).catch((error: Error) => {
          throw (spent = error);
        });
      },
      close: () => {
        spent ??= closed('transactor');
        return Promise.resolve();
      },
    };
    this.holders.set(id, transactor);
    // What the former holder had already handed in is ahead of this in the queue.
    await this.database.use(() => Promise.resolve());
    return transactor;
  }

  join(group: string, topic: string): Membership {
    return this.groups.join(group, topic);
  }

  close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.cleaner);
    this.wakeReads();
    return this.database.close();
  }

  private topicNamed(name: string): stored.StoredTopic {
    if (this.isClosed) throw closed();
    const topic = this.topics.get(name);
    if (!topic) throw topicMissing(name);
    return topic;
  }

  /** The positions that have records to read. */
  private behind(name: string, positions: Position[]): Position[] {
    const topic = this.topicNamed(name);
    return positions.filter((position) => {
      const bounds = topic.bounds[position.partition];
      if (!bounds) throw topicMissing(name, position.partition);
      if (position.offset < bounds.earliest || position.offset > bounds.end) throw positionGone(name, position);
      return position.offset < bounds.end;
    });
  }

  private async readNow(connection: DuckDBConnection, name: string, from: Position[], room: number): Promise<Slice[]> {
    const slices: Slice[] = [];
    for (const position of inRandomOrder(this.behind(name, from))) {
      const slice = await stored.readSlice(connection, this.topicNamed(name), position, room);
      slices.push(slice);
      room -= slice.bytes.length;
      if (room <= 0) break;
    }
    return slices.sort((a, b) => a.partition - b.partition);
  }

  private nextChange(millis: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.waitingReads.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.max(1, millis));
      this.waitingReads.add(wake);
    });
  }

  private wakeReads(): void {
    for (const wake of this.waitingReads) wake();
  }

  /** A group takes in calls until its turn at the file comes. */
  private gather(): CommitGroup {
    const calls: CommitGroup['calls'] = [];
    const seal = (): void => {
      if (this.gathering?.calls === calls) this.gathering = undefined;
    };
    const committed = this.change(async (connection, topics) => {
      seal();
      for (const call of calls) call.refusal = refusalOf(call.writes, topics);
      const writes = mergeWrites(calls.flatMap((call) => (call.refusal ? [] : call.writes)));
      for (const name of new Set(writes.map(({ topic }) => topic))) {
        const own = writes.filter(({ topic }) => topic === name);
        topics.set(name, await stored.appendRecords(connection, topics.get(name)!, own, Date.now()));
      }
    });
    return { calls, committed: committed.finally(seal) };
  }

  /** A failure changes nothing and is tried again at the next interval. Appends report a disk that is in trouble. */
  private async clean(): Promise<void> {
    for (const name of [...this.topics.keys()]) {
      await this.change(async (connection, topics) => {
        const [topic, now] = [topics.get(name), Date.now()];
        if (topic && needsCleaning(topic, now)) topics.set(name, await clean(connection, topic, now));
      }).catch(() => undefined);
    }
  }

  /** Runs `work` in a transaction on a copy of the topics, which replaces them once it is on disk. */
  private change<T>(work: (connection: DuckDBConnection, topics: Topics) => Promise<T>): Promise<T> {
    if (this.isClosed) return Promise.reject(closed());
    let changed: Topics;
    const committed = this.database.transact((connection) => work(connection, (changed = new Map(this.topics))));
    // Queued right behind the transaction, so that no other work sees the file and the topics disagree.
    const published = this.database.use(async () => {
      const result = await committed;
      this.publish(changed);
      return result;
    });
    return published.catch(asLogError);
  }

  private publish(topics: Topics): void {
    const former = this.topics;
    this.topics = topics;
    for (const name of new Set([...former.keys(), ...topics.keys()])) {
      if (former.get(name)?.bounds.length !== topics.get(name)?.bounds.length) this.groups.follow(name);
    }
    this.wakeReads();
  }
}
