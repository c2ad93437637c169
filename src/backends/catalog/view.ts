/**
 * A view is everything before a cut. It never changes. It lists its partitions, some of which earlier runs wrote, and is
 * stored as the rows of the partition `view/GENERATION`, since it grows with history.
 */
import { HeadraceError } from '../../pipeline/errors.ts';
import { shardOf } from '../../pipeline/row-key.ts';
import type { Row, Store, VersionedRow } from '../store/store.ts';
import { lettersPartition, readDeadSegments, type DeadSegment } from './dead-letters.ts';
import type { Generation, Head } from './head.ts';
import { EVERYWHERE, speedLayer, storedRange, type StoredRange } from './table-rows.ts';

/** For each feed, the offset in each partition before which the view has the results. */
export type Cut = Record<string, number[]>;

export interface ViewRange {
  layer: string;
  range: number;
  shards: number[];
  arrived: number;
}

export interface View extends Generation {
  cut: Cut;
  /** The generations before the view's own in which a segment was still open at the cut. */
  open: number[];
  /** The logic of the last rebuild behind it. */
  logic?: string;
  /** The view before it, if this one only merged the speed rows into that, and so changed no answer. */
  foldOf?: number;
  finishedAt: number;
  ranges: ViewRange[];
  dead: DeadSegment[];
}

const STREAM_ALONE: View = {
  number: 0,
  rangeMillis: 1,
  shards: 1,
  cut: {},
  open: [],
  finishedAt: 0,
  ranges: [],
  dead: [],
};

export function viewPartition(generation: number): string {
  return `view/${generation}`;
}

export async function writeView(store: Store, table: string, { ranges, dead, ...header }: View): Promise<void> {
  const rowsOf = (key: string, values: object[]): VersionedRow[] =>
    values.map((value, time) => ({ key, time, origin: '', value: JSON.stringify(value), version: 1 }));
  const rows = [
    ...rowsOf('header', [{ ...header, entries: ranges.length + dead.length }]),
    ...rowsOf('range', ranges),
    ...rowsOf('dead', dead),
  ];
  await store.write(table, new Map([[viewPartition(header.number), rows]]));
}

/** Rejects with `view-gone` if the view has been deleted, even in part. */
export async function readView(store: Store, table: string, generation: number): Promise<View> {
  if (generation === 0) return STREAM_ALONE;
  const rows: Row[] = [];
  for await (const page of store.read(table, [viewPartition(generation)])) for (const row of page) rows.push(row);
  const valuesOf = <T>(wanted: string): T[] =>
    rows.filter(({ key }) => key === wanted).map(({ value }) => JSON.parse(value) as T);
  const [header] = valuesOf<View & { entries: number }>('header');
  if (header?.entries !== rows.length - 1) {
    throw new HeadraceError('view-gone', `View ${generation} of ${table} has been replaced.`, { retriable: true });
  }
  return { ...header, ranges: valuesOf('range'), dead: valuesOf('dead') };
}

export function viewRanges(view: View, { span, key } = EVERYWHERE): StoredRange[] {
  const wanted = key === undefined ? undefined : shardOf(key, view.shards);
  const width = view.rangeMillis * 1000;
  return view.ranges
    .filter(({ range }) => range * width < span.to && (range + 1) * width > span.from)
    .flatMap(({ layer: name, range, shards, arrived }) =>
      shards
        .filter((shard) => (wanted ?? shard) === shard)
        .map((shard) =>
          storedRange({ name, rangeMillis: view.rangeMillis, shards: view.shards }, range, shard, arrived),
        ),
    );
}

export function partitionsOf(view: View): string[] {
  return [...viewRanges(view).map(({ partition }) => partition), ...view.dead.map(lettersPartition)];
}

/** The generations that may hold speed rows past the view's cut. */
export function generationsAfter({ number, open }: Pick<View, 'number' | 'open'>, { generations }: Head): Generation[] {
  return generations.filter((generation) => generation.number >= number || open.includes(generation.number));
}

/** Whether a speed row lies before the cut. Its origin starts with its feed, its partition and an offset of its segment. */
export function isBefore(cut: Cut, origin: string): boolean {
  const [feed = '', partition, offset] = origin.split('.', 3);
  return Number(offset) < (cut[feed]?.[Number(partition)] ?? 0);
}

export function segmentIsBefore(cut: Cut, { feed, partition, start }: DeadSegment): boolean {
  return start < (cut[feed]?.[partition] ?? 0);
}

/** The view's dead letters, and those of the stream past its cut. */
export async function deadSegmentsOf(store: Store, head: Head, view: View): Promise<DeadSegment[]> {
  const layers = generationsAfter(view, head).map((generation) => speedLayer(generation).name);
  const speed = await readDeadSegments(store, head.plan.name, layers);
  return [...view.dead, ...speed.filter((segment) => !segmentIsBefore(view.cut, segment))];
}
