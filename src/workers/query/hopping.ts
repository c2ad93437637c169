/** Turns a query's buckets into windows that overlap. Each partial is merged a few times, however long the window. */
import { HeadraceError } from '../../pipeline/errors.ts';
import { mergePartials, type Partials, type TypedMeasure } from '../../pipeline/measures/measures.ts';
import type { Buckets } from '../../pipeline/time-buckets.ts';
import type { Stored } from '../../pipeline/values.ts';
import { MAX_WINDOWS } from './limits.ts';
import type { Query } from './query.ts';

export interface Group {
  values: Stored[];
  /** The start of its bucket, or -Infinity when all time is one. */
  from: number;
  partials: Partials;
}

/** A queue that knows its total, although a partial cannot be subtracted. */
class TotallingQueue {
  private readonly measures: TypedMeasure[];
  private newer: Group[] = [];
  private newerTotal: Partials = [];
  /** The oldest is last. Each holds the total of itself and all before it. */
  private readonly older: Pick<Group, 'from' | 'partials'>[] = [];

  constructor(measures: TypedMeasure[]) {
    this.measures = measures;
  }

  push(group: Group): void {
    this.newer.push(group);
    mergePartials(this.newerTotal, group.partials, this.measures);
  }

  /** Drops the buckets that start before `from`, and gives the total of the rest, if any is left. */
  totalFrom(from: number): Partials | undefined {
    while ((this.older.at(-1) ?? this.newer[0] ?? { from }).from < from) {
      if (this.older.length === 0) this.turnOver();
      this.older.pop();
    }
    if (this.older.length + this.newer.length === 0) return undefined;
    return this.sum(this.older.at(-1)?.partials ?? [], this.newerTotal);
  }

  private turnOver(): void {
    for (const { from, partials } of this.newer.reverse()) {
      this.older.push({ from, partials: this.sum(partials, this.older.at(-1)?.partials ?? []) });
    }
    [this.newer, this.newerTotal] = [[], []];
  }

  private sum(a: Partials, b: Partials): Partials {
    const total = [...a];
    mergePartials(total, b, this.measures);
    return total;
  }
}

type Hop = NonNullable<Query['hop']> & { buckets: Buckets };

function* windowsOfOne(series: Group[], { buckets, millis, shown }: Hop, measures: TypedMeasure[]): Generator<Group> {
  const queue = new TotallingQueue(measures);
  const { values } = series.sort((a, b) => a.from - b.from)[0]!;
  for (let at = 0, from = series[0]!.from; from < shown.to;) {
    while (at < series.length && series[at]!.from <= from) queue.push(series[at++]!);
    const partials = queue.totalFrom(buckets.windowStart(from, millis));
    if (partials && from >= shown.from) yield { values, from, partials };
    from = partials ? buckets.endOf(from) : (series[at]?.from ?? Infinity);
  }
}

/** A window for each group and bucket, but for those that hold nothing. It is named by its last bucket. */
export function* windowsOf(groups: Iterable<Group>, hop: Hop, measures: TypedMeasure[]): Generator<Group> {
  const series = new Map<string, Group[]>();
  for (const group of groups) {
    const name = JSON.stringify(group.values);
    if (!series.get(name)?.push(group)) series.set(name, [group]);
  }
  let count = 0;
  for (const one of series.values()) {
    for (const window of windowsOfOne(one, hop, measures)) {
      if (++count <= MAX_WINDOWS) yield window;
      else throw new HeadraceError('query-too-large', TOO_MANY);
    }
  }
}

const TOO_MANY = `The query has more than ${MAX_WINDOWS} windows. Narrow it with where, from and to, or take a longer interval.`;
