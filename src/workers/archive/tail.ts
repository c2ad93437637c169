/** The records that the log has and the archive does not yet. */
import type { Progress } from '../../backends/catalog/archive-head.ts';
import { recordsTopic } from '../../backends/catalog/names.ts';
import type { Bounds, Log, Position } from '../../backends/log/log.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { sliceBefore, type Slice } from '../../pipeline/slice.ts';

/** Writers stamp arrival times, so a lost record may be dated a little later than the one that follows it. */
export const GAP_SLACK_MILLIS = 60_000;
const READ_BYTES = 4 * 1024 * 1024;
const READ_WAIT_MILLIS = 200;

/** The time of the first record from a partition's earliest offset on. Without one, all that was lost came before now. */
async function firstArrival(log: Log, topic: string, { partition, earliest, end }: Bounds): Promise<number> {
  for (let offset = earliest; offset < end;) {
    const [slice] = await log.read(topic, [{ partition, offset }], { maxBytes: 1, maxWaitMillis: 0 });
    if (!slice) break;
    if (slice.count > 0) return slice.times[0]!;
    offset = slice.next;
  }
  return Date.now();
}

export class Tail implements Progress {
  readonly incarnation: string;
  /** These move on as it is read. */
  readonly positions: number[];
  readonly completeSince: number;
  private readonly log: Log;
  private readonly topic: string;

  constructor(log: Log, source: string, { incarnation, positions, completeSince }: Progress) {
    this.log = log;
    this.topic = recordsTopic(source);
    this.incarnation = incarnation;
    this.positions = [...positions];
    this.completeSince = completeSince;
  }

  /** Starts where the archive ends, or past what the log has lost since. Undefined when there is no topic. */
  static async after(log: Log, source: string, archived: Progress | undefined): Promise<Tail | undefined> {
    const topic = recordsTopic(source);
    const incarnation = (await log.describeTopic(topic))?.incarnation;
    if (incarnation === undefined) return undefined;
    const bounds = (await log.bounds(topic)).sort((a, b) => a.partition - b.partition);
    const known = archived?.incarnation === incarnation ? archived.positions : [];
    const arrivals = (of: Bounds[]): Promise<number[]> => Promise.all(of.map((one) => firstArrival(log, topic, one)));
    const gapEnds = await arrivals(bounds.filter(({ partition, earliest }) => earliest > (known[partition] ?? 0)));
    if (archived && archived.incarnation !== incarnation) gapEnds.push(Math.min(...(await arrivals(bounds))));
    const tail = new Tail(log, source, {
      incarnation,
      positions: bounds.map(({ partition, earliest }) => Math.max(earliest, known[partition] ?? 0)),
      completeSince: Math.max(archived?.completeSince ?? 0, ...gapEnds.map((time) => time + GAP_SLACK_MILLIS)),
    });
    await tail.checkTopic();
    return tail;
  }

  /** The last stable offset of each partition that has more to read before it and before `limit`. */
  async ends(limit: (partition: number) => number = () => Infinity): Promise<Position[]> {
    const bounds = await this.log.bounds(this.topic);
    await this.checkTopic();
    return this.unreached(bounds.map(({ partition, end }) => ({ partition, offset: Math.min(end, limit(partition)) })));
  }

  unreached(ends: Position[]): Position[] {
    return ends.filter(({ partition, offset }) => this.positionOf(partition) < offset);
  }

  /** Reads towards the ends until `take` has had enough. */
  async read(ends: Position[], take: (slices: Slice[]) => Promise<'more' | 'enough'>): Promise<void> {
    const options = { maxBytes: READ_BYTES, maxWaitMillis: READ_WAIT_MILLIS };
    const endOf = new Map(ends.map(({ partition, offset }) => [partition, offset]));
    for (let left = this.unreached(ends); left.length > 0; left = this.unreached(left)) {
      const from = left.map(({ partition }) => ({ partition, offset: this.positionOf(partition) }));
      const read = await this.log.read(this.topic, from, options);
      if (read.length === 0) await this.checkTopic();
      const slices = read.map((slice) => sliceBefore(slice, endOf.get(slice.partition)!));
      for (const { partition, next } of slices) {
        while (this.positions.length < partition) this.positions.push(0);
        this.positions[partition] = next;
      }
      if ((await take(slices)) === 'enough') break;
    }
    await this.checkTopic();
  }

  private positionOf(partition: number): number {
    return this.positions[partition] ?? 0;
  }

  /** Offsets mean nothing in a topic that was made again. Asked after a read, this vouches for that read. */
  private async checkTopic(): Promise<void> {
    if ((await this.log.describeTopic(this.topic))?.incarnation === this.incarnation) return;
    throw new HeadraceError('topic-replaced', `The topic ${this.topic} was deleted or made again while it was read.`, {
      retriable: true,
    });
  }
}
