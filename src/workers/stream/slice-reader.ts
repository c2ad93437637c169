/** Reads the next slice of each lane, and reads ahead while the worker is behind. */
import type { Log, Position } from '../../backends/log/log.ts';
import { sliceBefore, type Slice } from '../../pipeline/slice.ts';
import type { Reading } from './batch.ts';
import { readLimit } from './closing.ts';
import type { Lane } from './lane.ts';
import type { Tuning } from './tuning.ts';

export class SliceReader {
  /** Whether the last read left records unread. */
  isBehind = false;
  /** Whether the table has measures. */
  sumsUp = false;
  private ahead: Promise<Slice[]> | undefined;
  private readonly log: Log;
  private readonly topic: string;
  private readonly tuning: Tuning;

  constructor(log: Log, topic: string, tuning: Tuning) {
    this.log = log;
    this.topic = topic;
    this.tuning = tuning;
  }

  async next(lanes: Lane[]): Promise<Reading[]> {
    const ahead = this.ahead;
    this.ahead = undefined;
    const slices = await (ahead ??
      this.read(lanes.map(({ partition, position }) => ({ partition, offset: position }))));
    // What was read ahead is of no use to a lane that has since been lost, or did not take the slice before.
    const readings = slices.flatMap((slice) => {
      const lane = lanes.find(({ partition, position }) => partition === slice.partition && position === slice.from);
      return lane ? [{ lane, slice: sliceBefore(slice, readLimit(lane, this.tuning)) }] : [];
    });
    this.isBehind = readings.some(({ slice }) => slice.next < slice.end);
    if (this.isBehind) this.readAhead(lanes, readings);
    return readings;
  }

  private readAhead(lanes: Lane[], readings: Reading[]): void {
    const next = new Map(readings.map(({ lane, slice }) => [lane, slice.next]));
    const positions = lanes.map((lane) => ({ partition: lane.partition, offset: next.get(lane) ?? lane.position }));
    // A failure that lasts is met again by the read after this one.
    this.ahead = this.read(positions).catch(() => []);
  }

  private read(positions: Position[]): Promise<Slice[]> {
    const { batchBytes, measuresFactor, pollMillis: maxWaitMillis } = this.tuning;
    const maxBytes = Math.ceil(batchBytes * (this.sumsUp ? measuresFactor : 1));
    return this.log.read(this.topic, positions, { maxBytes, maxWaitMillis });
  }
}
