/**
 * Reads and computes one micro-batch, and changes no lane, so that it can be given up at any point.
 *
 * When a table with measures is behind, a batch takes several slices in a row, since each key is then written once for
 * all of them. Two are computed at a time: while DuckDB works on one, this thread cuts the next.
 */
import { contribute, type Contributions, type Reading } from './contribution.ts';
import type { Engines } from './engines.ts';
import type { Lane } from './lane.ts';
import type { SliceReader } from './slice-reader.ts';
import type { Tuning } from './tuning.ts';

export interface BatchParts {
  feed: string;
  reader: SliceReader;
  engines: Engines;
  tuning: Tuning;
}

export interface Batch {
  contributions: Contributions;
  /** When its first slice had been read. */
  started: number;
}

const COMPUTED_AT_ONCE = 2;

/** Waits for all, so that nothing is still in flight when the first failure is thrown. */
export async function settle(work: Promise<unknown>[]): Promise<void> {
  for (const result of await Promise.allSettled(work)) if (result.status === 'rejected') throw result.reason;
}

/** `cut` resolves once this thread is free for the next slice, and `done` when the output has been added. */
function compute(
  readings: Reading[],
  { engines, feed }: BatchParts,
  seat: number,
  all: Contributions,
): Record<'cut' | 'done', Promise<void>> {
  let onCut!: () => void;
  const cut = new Promise<void>((resolve) => (onCut = resolve));
  const done = (async () => {
    for (const revision of new Set(readings.map(({ lane }) => lane.checkpoint.revision))) {
      const own = readings.filter(({ lane }) => lane.checkpoint.revision === revision);
      const engine = await engines.of(revision, seat);
      contribute(
        own,
        engine,
        await engine.run(
          own.map(({ slice }) => slice),
          onCut,
        ),
        feed,
        all,
      );
    }
  })();
  done.then(onCut, onCut);
  return { cut, done };
}

export async function gatherBatch(lanes: Lane[], parts: BatchParts): Promise<Batch> {
  const { reader, tuning } = parts;
  const contributions: Contributions = new Map();
  const positions = new Map(lanes.map((lane) => [lane, lane.position]));
  const seats: Promise<void>[] = [];
  let started: number | undefined;
  try {
    for (let turn = 0; turn === 0 || (reader.goesOn && Date.now() - started! < tuning.gatherMillis); turn++) {
      const seat = turn % COMPUTED_AT_ONCE;
      await seats[seat];
      const readings = await reader.next(positions);
      started ??= Date.now();
      for (const { lane, slice } of readings) positions.set(lane, slice.next);
      const { cut, done } = compute(readings, parts, seat, contributions);
      seats[seat] = done;
      await cut;
    }
  } finally {
    await settle(seats);
  }
  return { contributions, started: started! };
}
