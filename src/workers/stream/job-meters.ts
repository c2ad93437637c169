/** What a stream worker tells Prometheus. */
import type { Meters } from '../meters.ts';
import type { Lane } from './lane.ts';

export interface WrittenBatch {
  records: number;
  deadLetters: number;
  /** When its first slice had been read. */
  started: number;
  /** The first arrival among its records. */
  arrived: number;
}

/** The label is not `job`, which Prometheus keeps for its targets. */
export function batchRecorder(meters: Meters, job: string): (batch: WrittenBatch) => void {
  const count = (name: `headrace_${string}_total`, help: string): { inc(by: number): void } => {
    const counter = meters.counter(name, help, ['stream_job']).labels(job);
    counter.inc(0);
    return counter;
  };
  const time = (name: `headrace_${string}_seconds`, help: string): { observe(seconds: number): void } =>
    meters.histogram(name, help, ['stream_job']).labels(job);
  const records = count('headrace_stream_records_total', 'Records whose results were written, replays included.');
  const deadLetters = count('headrace_stream_dead_letters_total', 'Records that became dead letters.');
  const batchSeconds = time('headrace_stream_batch_seconds', 'The time to compute and write a batch.');
  const latency = time('headrace_stream_latency_seconds', "From a batch's oldest arrival until queries show it.");
  return (batch) => {
    const now = Date.now();
    records.inc(batch.records);
    deadLetters.inc(batch.deadLetters);
    batchSeconds.observe((now - batch.started) / 1000);
    if (batch.records > 0) latency.observe(Math.max(0, now - batch.arrived) / 1000);
  };
}

/** A job without stateful steps has none of these. */
export function stateRecorder(meters: Meters, job: string, limit: number): (lanes: Lane[]) => void {
  const set = (name: `headrace_${string}`, help: string, value: number | undefined): void => {
    const gauge = meters.gauge(name, help, ['stream_job']);
    if (value === undefined || !Number.isFinite(value)) gauge.remove(job);
    else gauge.labels(job).set(value);
  };
  return (lanes) => {
    const states = lanes.flatMap(({ memory }) => memory?.state ?? []);
    const bytes = states.length > 0 ? states.reduce((sum, state) => sum + state.bytes, 0) : undefined;
    const watermark = Math.min(...states.map((state) => state.watermark ?? Infinity));
    set('headrace_stream_state_bytes', "About what the state of this worker's steps takes in memory.", bytes);
    set(
      'headrace_stream_state_limit_bytes',
      'The state past which the job stalls.',
      bytes === undefined ? undefined : limit,
    );
    set(
      'headrace_stream_watermark_timestamp_seconds',
      "The earliest watermark of this worker's partitions.",
      watermark / 1e6,
    );
  };
}
