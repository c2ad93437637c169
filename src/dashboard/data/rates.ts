/** Rates, from the offsets in successive readings of the pipeline. */
import { useState } from 'react';
import type { Pipeline } from './api.ts';
import type { Loaded } from './loading.ts';

interface Reading {
  at: number;
  offsets: Map<string, number>;
}

/** For `sources/NAME`, `jobs/NAME` or `all`: its latest rates a second, oldest first. */
export type Rates = (name: string) => number[];

const KEPT_READINGS = 60;
/** Records come in bursts, so a rate is taken over this many readings. */
const SMOOTHED_OVER = 5;

function readingOf({ sources, jobs }: Pipeline, at: number): Reading {
  const offsets = new Map([
    ...sources.map(({ name, offsets: count }) => [`sources/${name}`, count ?? 0] as const),
    ...jobs.map(({ name, written }) => [`jobs/${name}`, written] as const),
    ['all', sources.reduce((sum, source) => sum + (source.offsets ?? 0), 0)],
  ]);
  return { at, offsets };
}

export function useRates({ data, at }: Loaded<Pipeline>): Rates {
  const [readings, setReadings] = useState<Reading[]>([]);
  if (data && at && at !== readings.at(-1)?.at) setReadings([...readings, readingOf(data, at)].slice(-KEPT_READINGS));
  return (name) => {
    const own = readings.filter(({ offsets }) => offsets.has(name));
    return own.slice(1).map((last, index) => {
      const first = own[Math.max(0, index + 1 - SMOOTHED_OVER)]!;
      return Math.max(0, ((last.offsets.get(name)! - first.offsets.get(name)!) * 1000) / (last.at - first.at));
    });
  };
}
