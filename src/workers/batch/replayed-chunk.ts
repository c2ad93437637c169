/** What a window of a partition's history gives under stateful steps. Its rows are the very ones that the stream wrote. */
import { feedId } from '../../backends/catalog/checkpoint.ts';
import type { Engine } from '../../pipeline/engine.ts';
import { emittedOrigin, locateEmitted } from '../../pipeline/stateful/stateful-run.ts';
import type { ReplayedWindow } from '../history/replay.ts';
import {
  lettersAmong,
  PARTITION_STRIDE,
  withPositions,
  type Chunk,
  type PlacedLetter,
  type TableJob,
} from './chunk.ts';
import { outputToRows } from './output-to-rows.ts';

export function replayedChunk(engine: Engine, job: TableJob, window: ReplayedWindow): Chunk {
  const { incarnation, stretch, ticks, undecoded, output, queries } = window;
  const { partition, offsets, count } = stretch;
  const feed = feedId(job, incarnation);
  const lane = `${feed}.${partition}`;
  const positionOf = (entry: number): number => partition * PARTITION_STRIDE + offsets[entry]!;
  const rejections = new Map([...output.rejections].map(([entry, reason]) => [positionOf(entry), reason]));
  const rowLetters = output.letters.map(({ offset, ordinal, arrived, reason, raw }) => ({
    partition,
    offset,
    ordinal,
    arrived,
    reason,
    raw,
  }));
  return {
    feed,
    incarnation,
    records: count - ticks.size,
    arrived: output.arrived[0]!,
    compute(only) {
      const originOf = (position: number, ordinal: number): string =>
        `${lane}.${emittedOrigin(output.placeOf(position), ordinal)}`;
      const locate = locateEmitted(output, () => lane);
      const rows = only ? [] : outputToRows(output.pieces, engine.revision, job.revision, locate, originOf);
      return Promise.resolve({ rows, rejections });
    },
    // No record's rows can be had alone. So one that was a dead letter then stays one, unless it is erased or fails again.
    holds(positions, alone) {
      const entries = alone
        ? [...ticks.keys(), ...undecoded, ...output.rejections.keys()]
        : Array.from(offsets, (_, at) => at);
      const own = new Set([
        ...entries.map(positionOf),
        ...rowLetters.map(({ offset }) => partition * PARTITION_STRIDE + offset),
      ]);
      return Promise.resolve([...positions].filter((position) => own.has(position)));
    },
    async letters() {
      const letters: PlacedLetter[][] = [rowLetters];
      for (const query of undecoded.length + rejections.size > 0 ? queries : []) {
        letters.push(await lettersAmong(engine, withPositions(query), rejections));
      }
      return letters.flat();
    },
  };
}
