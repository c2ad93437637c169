/** Which batches belong to aborted transactions, decided as Kafka's Java consumer does. */
import * as format from './format.ts';

export interface AbortedTransaction {
  producerId: number;
  firstOffset: number;
}

const ABORT_MARKER = 0;

/** A marker is one uncompressed record whose key is a version (2) and a type (2). Compaction may leave its batch empty. */
function isAbortMarker(batch: Buffer): boolean {
  if (batch.readInt32BE(format.COUNT_AT) === 0) return false;
  let at = format.RECORDS_AT;
  // Length, attributes, time delta, offset delta and the key's length.
  for (let fields = 0; fields < 5; fields++) while (batch.readUInt8(at++) >= 0x80);
  return batch.readInt16BE(at + 2) === ABORT_MARKER;
}

/** The result must see every batch of a fetch, in order. It tells whether the batch holds records for the reader. */
export function committedFilter(aborted: readonly AbortedTransaction[]): (batch: Buffer, next: number) => boolean {
  // A broker lists them in the order in which they ended.
  const ahead = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<number>();
  return (batch, next) => {
    while (ahead.length > 0 && ahead.at(-1)!.firstOffset < next) aborting.add(ahead.pop()!.producerId);
    const attributes = batch.readInt16BE(format.ATTRIBUTES_AT);
    const producerId = format.readInt64(batch, format.PRODUCER_AT);
    if ((attributes & format.CONTROL) === 0) return !(attributes & format.TRANSACTIONAL && aborting.has(producerId));
    if (isAbortMarker(batch)) aborting.delete(producerId);
    return false;
  };
}
