/** When segments end. */
import type { Lane, Wanted } from './lane.ts';
import type { Tuning } from './tuning.ts';

function fullAt({ checkpoint, memory }: Lane, { segmentOffsets, statefulSegmentOffsets }: Tuning): number {
  return checkpoint.start + (memory ? Math.min(segmentOffsets, statefulSegmentOffsets) : segmentOffsets);
}

/** The offset at which a lane's next slice must end. A replay stops at the intent, where it may close. */
export function readLimit(lane: Lane, tuning: Tuning): number {
  return lane.isReplaying ? lane.checkpoint.intent : fullAt(lane, tuning);
}

function isDue(lane: Lane, wanted: Wanted, tuning: Tuning, now: number): boolean {
  const { checkpoint, position, segment } = lane;
  return (
    checkpoint.generation !== wanted.generation ||
    checkpoint.revision !== wanted.revision ||
    position >= fullAt(lane, tuning) ||
    segment.isRewound ||
    now - (segment.openedAt ?? now) >= tuning.segmentMillis ||
    segment.deadBytes >= tuning.segmentDeadBytes
  );
}

/** Those that are due, and then the largest until the partials of the rest fit their memory. */
export function lanesToClose(lanes: Lane[], wanted: Wanted, tuning: Tuning, now: number): Lane[] {
  const closable = lanes.filter((lane) => !lane.isReplaying);
  const due = new Set(closable.filter((lane) => isDue(lane, wanted, tuning, now)));
  let bytes = lanes.reduce((sum, lane) => sum + (due.has(lane) ? 0 : lane.segment.partials.bytes), 0);
  for (const lane of closable.sort((a, b) => b.segment.partials.bytes - a.segment.partials.bytes)) {
    if (bytes <= tuning.partialBytes || due.has(lane) || lane.segment.partials.bytes === 0) continue;
    due.add(lane);
    bytes -= lane.segment.partials.bytes;
  }
  return [...due];
}
