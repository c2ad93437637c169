/**
 * Chooses a job's number of pods from its recent progress.
 *
 * - A job with a backlog works flat out, so what it then does is the capacity of its pods. That is remembered.
 * - Up, when the lag is past the target and the backlog will not soon clear: at once, to what the rates call for.
 * - Not up, when the last pods that were added brought almost nothing.
 * - Down, after a long calm: by half at most, and only to a count whose capacity exceeds the peak input with room to
 *   spare. A count that proves too small is measured anew, so it is not tried again under the same load.
 *
 * What it returns changes only with a decision, so that status is not written for each sample.
 */
import type { Autoscaling, AutoscalingReport } from '../../crds/autoscaling.ts';
import { durationMillis } from '../../crds/duration.ts';
import { count, timestamp } from '../wording.ts';
import { lastStretch, MEASURE_MILLIS, peakInput, ratesOver, type Sample } from './samples.ts';

type Report = AutoscalingReport;

export interface Situation {
  policy: Autoscaling;
  partitions: number;
  /** Undefined until the first decision, which starts from `replicas`. */
  former: Report | undefined;
  replicas: number;
  /** Oldest first. */
  samples: Sample[];
  now: number;
}

/** New pods take this long to be given their partitions and to read their open segments again. */
const SETTLE_MILLIS = 4000;
const LONGEST_MEASURE_MILLIS = 28_000;
const STANDSTILL_MILLIS = 20_000;
const STALE_MILLIS = 15_000;
const SHORTEST_CATCH_UP_SECONDS = 60;
/** Checkpoints trail the truth, so a job that keeps up shows a lag of up to this. */
const LAG_OF_A_BACKLOG_SECONDS = 2;
const LARGEST_STEP_UP = 4;
/** An added pod has to bring this share of what each former one did. */
const LEAST_GAIN = 0.25;
/** After this long, what limited the job may have changed. */
const GAIN_MEMORY_MILLIS = 30 * 60_000;
const USABLE_SHARE = 0.7;
const MOST_MEASUREMENTS = 8;

/** Between measured counts it follows a straight line, and past the last it grows in proportion. */
export function capacityOf(replicas: number, measured: Report['measured']): number | undefined {
  const below = measured.findLast((point) => point.replicas < replicas) ?? { replicas: 0, rate: 0 };
  const above = measured.find((point) => point.replicas >= replicas);
  if (!above) return below.replicas > 0 ? (below.rate * replicas) / below.replicas : undefined;
  return below.rate + ((above.rate - below.rate) * (replicas - below.replicas)) / (above.replicas - below.replicas);
}

function scaled(state: Report, replicas: number, why: string, now: number): Report {
  const reason = replicas > state.replicas ? 'ScaledUp' : 'ScaledDown';
  const message = `From ${state.replicas} to ${count(replicas, 'pod')}: ${why}`;
  return { ...state, replicas, reason, message, lastScaleTime: timestamp(now) };
}

function held(state: Report, reason: Report['reason'], message: string): Report {
  return state.reason === reason ? state : { ...state, reason, message };
}

function scaledAt({ lastScaleTime }: Report): number {
  return lastScaleTime ? Date.parse(lastScaleTime) : -Infinity;
}

function withMeasurement(state: Report, rate: number, now: number): Report {
  const others = state.measured
    .filter(({ replicas }) => replicas !== state.replicas)
    .sort((a, b) => b.time.localeCompare(a.time))
    .slice(0, MOST_MEASUREMENTS - 1);
  const point = { replicas: state.replicas, rate: Math.round(rate), time: timestamp(now) };
  return { ...state, measured: [...others, point].sort((a, b) => a.replicas - b.replicas) };
}

/**
 * The latest samples in which the present pods were all at work on a backlog, if they span enough time. Results come a
 * batch at a time, so the stretch runs from one batch's end to another's, unless there has long been none.
 */
function flatOut(state: Report, { samples, now }: Situation): Sample[] | undefined {
  const unsettled = samples.findLast(({ at, readyPods }) => at < scaledAt(state) || readyPods !== state.replicas);
  const from = Math.max((unsettled?.at ?? -Infinity) + SETTLE_MILLIS, now - LONGEST_MEASURE_MILLIS);
  const start = samples.findLastIndex(({ at, lagSeconds }) => at <= from || lagSeconds <= LAG_OF_A_BACKLOG_SECONDS) + 1;
  const stretch = samples.slice(start);
  const advances = stretch.filter(({ written }, at) => written !== samples[start + at - 1]?.written);
  if (lastStretch(advances, MEASURE_MILLIS)) return advances;
  return advances.length === 0 && lastStretch(stretch, STANDSTILL_MILLIS) ? stretch : undefined;
}

function lackOfGain({ replicas, measured, reason, message }: Report, output: number, now: number): string | undefined {
  const fewer = measured.findLast((point) => point.replicas < replicas);
  if (!fewer || now - Date.parse(fewer.time) > GAIN_MEMORY_MILLIS) return undefined;
  // Rates are noisy, and one good stretch must not overturn the verdict.
  if (reason === 'NoGain') return message;
  if (output - fewer.rate >= ((LEAST_GAIN * fewer.rate) / fewer.replicas) * (replicas - fewer.replicas))
    return undefined;
  return `More pods add no throughput: ${replicas} do ${count(output, 'record')} a second, and ${fewer.replicas} did ${count(fewer.rate)}. Look at the nodes' CPU, Cassandra, Kafka, or one key that fills a partition.`;
}

function whenBehind(state: Report, situation: Situation, most: number): Report {
  const { policy, samples, now } = situation;
  const stretch = flatOut(state, situation);
  if (!stretch) return state;
  const { input, output } = ratesOver(stretch);
  const { end, written, lagSeconds } = samples.at(-1)!;
  const facts = `the lag is ${count(lagSeconds)} s against a target of ${policy.targetLag}, with ${count(end - written, 'record')} waiting, ${count(input)} arriving a second and ${count(output)} done.`;
  if (output === 0) return held(state, 'NoProgress', `The pods do nothing, so more would not help: ${facts}`);

  const anew = withMeasurement(state, output, now);
  const known = state.measured.find(({ replicas }) => replicas === state.replicas);
  const measured = known && Date.parse(known.time) >= scaledAt(state) ? state : anew;
  const catchUpSeconds = Math.max(SHORTEST_CATCH_UP_SECONDS, (3 * durationMillis(policy.targetLag)) / 1000);
  const needed = input + (end - written) / catchUpSeconds;
  if (output >= needed) return measured;
  const noGain = lackOfGain(state, output, now);
  if (noGain) return held(measured, 'NoGain', noGain);
  if (state.replicas >= most) {
    const bound = most === policy.maxReplicas ? 'maxReplicas allows' : "the source's partitions allow";
    return held(measured, 'AtMaximum', `The job has the ${count(most, 'pod')} that ${bound}, and ${facts}`);
  }
  const wanted = Math.ceil((state.replicas * needed) / output);
  return scaled(anew, Math.min(wanted, LARGEST_STEP_UP * state.replicas, most), facts, now);
}

function whenKeepingUp(given: Report, { policy, samples, now }: Situation, fewest: number): Report {
  const isExcused = ['AtMaximum', 'NoGain', 'NoProgress'].includes(given.reason);
  const state = isExcused ? held(given, 'Steady', 'The job keeps up.') : given;
  const [calmMillis, targetMillis] = [durationMillis(policy.scaleDownAfter), durationMillis(policy.targetLag)];
  const calm = lastStretch(samples, calmMillis);
  const isCalm = calm?.every(({ at, lagSeconds }) => at >= scaledAt(state) && lagSeconds * 1000 <= targetMillis);
  if (!calm || !isCalm || state.replicas === fewest) return state;
  if (calm[0]!.written === calm.at(-1)!.end) {
    return scaled(state, fewest, `no record has arrived for ${policy.scaleDownAfter}.`, now);
  }
  const peak = peakInput(calm, Math.max(MEASURE_MILLIS, targetMillis));
  const facts = `the lag has been under ${policy.targetLag} for ${policy.scaleDownAfter}, with at most ${count(peak, 'record')} arriving a second`;
  for (let replicas = Math.max(1, fewest, Math.floor(state.replicas / 2)); replicas < state.replicas; replicas++) {
    const capacity = capacityOf(replicas, state.measured);
    if (capacity === undefined) return scaled(state, state.replicas - 1, `${facts}.`, now);
    if (capacity * USABLE_SHARE >= peak)
      return scaled(state, replicas, `${facts}, of ${count(capacity)} that can be done.`, now);
  }
  return state;
}

export function decide(situation: Situation): Report {
  const { policy, partitions, former, samples, now } = situation;
  const most = Math.min(policy.maxReplicas, partitions);
  const fewest = Math.min(policy.minReplicas, most);
  const bounded = Math.max(fewest, Math.min(most, former?.replicas ?? situation.replicas));
  if (!former) return { replicas: bounded, reason: 'Steady', message: 'Autoscaling has begun.', measured: [] };
  if (bounded !== former.replicas) return scaled(former, bounded, `the bounds are ${fewest} and ${most}.`, now);
  const latest = samples.at(-1);
  if (!latest || now - latest.at > STALE_MILLIS) return former;
  if (former.replicas === 0) {
    const waiting = latest.end - latest.written;
    return waiting > 0 ? scaled(former, 1, `${count(waiting, 'record')} arrived.`, now) : former;
  }
  const isBehind = latest.lagSeconds * 1000 > durationMillis(policy.targetLag);
  return isBehind ? whenBehind(former, situation, most) : whenKeepingUp(former, situation, fewest);
}
