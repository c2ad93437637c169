/** Readings of a job's progress over time, and the rates that they give. */

export interface Sample {
  /** In milliseconds. */
  at: number;
  /** Offsets, summed over the partitions: those in the log, and those whose results are written. */
  end: number;
  written: number;
  lagSeconds: number;
  readyPods: number;
}

/** Records a second. */
export interface Rates {
  input: number;
  output: number;
}

/** Several batches, or several small files. A rate over less time says little. */
export const MEASURE_MILLIS = 8000;

/** An offset falls when its topic is made again. */
function ratesBetween(first: Sample, last: Sample): Rates {
  const perSecond = (offsets: number): number => (Math.max(0, offsets) * 1000) / (last.at - first.at);
  return { input: perSecond(last.end - first.end), output: perSecond(last.written - first.written) };
}

/** The shortest run of samples that ends with the last and spans `millis`. Undefined when they span less. */
export function lastStretch(samples: Sample[], millis: number): Sample[] | undefined {
  const start = samples.findLastIndex(({ at }) => at <= samples.at(-1)!.at - millis);
  return start < 0 ? undefined : samples.slice(start);
}

export function ratesOver(stretch: Sample[]): Rates {
  return ratesBetween(stretch[0]!, stretch.at(-1)!);
}

/** The highest rate of input that lasted for `millis`, or that of the whole stretch if it is shorter. */
export function peakInput(stretch: Sample[], millis: number): number {
  let peak = ratesOver(stretch).input;
  let from = 0;
  for (const sample of stretch) {
    while (from + 1 < stretch.length && stretch[from + 1]!.at <= sample.at - millis) from++;
    if (stretch[from]!.at <= sample.at - millis) peak = Math.max(peak, ratesBetween(stretch[from]!, sample).input);
  }
  return peak;
}
