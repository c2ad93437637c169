/** The logical names of what a namespace keeps in its log. They are part of the stored format. */

/** The partitions of a files topic. A path hashes to one of these slots, and one ingest worker owns each. */
export const FILE_SLOTS = 16;

export function recordsTopic(source: string): string {
  return `records.${source}`;
}

/** Compacted. It holds the progress of each file. */
export function filesTopic(source: string): string {
  return `files.${source}`;
}

export function streamGroup(job: string): string {
  return `stream.${job}`;
}

export function ticksGroup(source: string): string {
  return `ticks.${source}`;
}
