/** The times of a file source, with their defaults. */
import { durationMillis, optionalMillis } from '../../../crds/duration.ts';
import { DEFAULT_FOLDER_POLL, DEFAULT_SERVER_POLL, DEFAULT_SETTLE, type Files } from '../../../crds/source-inputs.ts';

export interface FileTimes {
  settleMillis: number;
  /** How long a file that looks like a stalled upload must stay unchanged before it is moved or deleted. */
  stalledMillis: number;
  pollMillis: number;
  /** How often to see whether any work has come due. */
  tickMillis: number;
}

const SHORTEST_TICK_MILLIS = 50;
const LONGEST_TICK_MILLIS = 250;
const STALLED_IN_SETTLES = 120;

export function fileTimes({ settle, poll, directory, s3 }: Files): FileTimes {
  const settleMillis = optionalMillis(settle) ?? (s3 ? 0 : durationMillis(DEFAULT_SETTLE));
  const usualPoll = directory
    ? Math.min(durationMillis(DEFAULT_FOLDER_POLL), settleMillis)
    : durationMillis(DEFAULT_SERVER_POLL);
  const pollMillis = Math.max(SHORTEST_TICK_MILLIS, optionalMillis(poll) ?? usualPoll);
  return {
    settleMillis,
    stalledMillis: s3 ? 0 : STALLED_IN_SETTLES * settleMillis,
    pollMillis,
    tickMillis: Math.min(LONGEST_TICK_MILLIS, pollMillis),
  };
}
