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

/** Compacted, with `FILE_SLOTS` partitions. It holds how far a copied topic or a social stream has been read. */
export function cursorsTopic(source: string): string {
  return `cursors.${source}`;
}

/** How long the receipts topic keeps an idempotency key. */
export const RECEIPT_MILLIS = 86_400_000;

export function receiptsTopic(source: string): string {
  return `receipts.${source}`;
}

/** Every topic of its own that a source may have. */
export function topicsOf(source: string): string[] {
  return [recordsTopic, filesTopic, cursorsTopic, receiptsTopic].map((topic) => topic(source));
}

export function streamGroup(job: string): string {
  return `stream.${job}`;
}

export function ticksGroup(source: string): string {
  return `ticks.${source}`;
}
