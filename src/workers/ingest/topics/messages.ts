/** Makes records of the messages of an existing topic. A record's line is its message's offset. */
import { assumedLayout } from '../../../pipeline/formats/formats.ts';
import type { Decoding } from '../../../pipeline/plan.ts';
import { partOf, VALUE, type Slice } from '../../../pipeline/slice.ts';
import { sizedRecord } from '../formats/batching.ts';
import { CR, LF } from '../formats/cutter.ts';
import { readMessage, type MessageOptions } from '../formats/read-message.ts';
import type { RawRecord } from '../formats/reader.ts';
import type { Parcel } from '../parcel.ts';

const OPEN_OBJECT = 0x7b;

/** Such a message is a record as it stands, just as when the topic is read in place. */
function isPlain({ format }: Decoding, message: Buffer): boolean {
  if (format.encoding !== undefined) return false;
  return format.type === 'delimited' || (format.type === 'json' && message[0] === OPEN_OBJECT);
}

function withoutLineEnd(message: Buffer): Buffer {
  return message.at(-1) === LF ? message.subarray(0, message.at(-2) === CR ? -2 : -1) : message;
}

/** Returns how many had no value, as the tombstones of a compacted topic do. */
export async function addMessages(
  parcel: Parcel,
  slice: Slice,
  topic: string,
  decoding: Decoding,
  options: MessageOptions,
): Promise<number> {
  const [origin, layout] = [`${topic}/${slice.partition}`, assumedLayout(decoding)];
  const plain: RawRecord[] = [];
  let tombstones = 0;
  for (let index = 0; index < slice.count; index++) {
    const [message, line] = [partOf(slice, index, VALUE), slice.offsets[index]!];
    if (message.length === 0) tombstones++;
    else if (isPlain(decoding, message)) plain.push(sizedRecord(withoutLineEnd(message), line));
    else {
      parcel.add({ layout, records: plain.splice(0) }, origin);
      for (const batch of await readMessage(message, decoding, options)) {
        parcel.add({ ...batch, records: batch.records.map((record) => ({ ...record, line })) }, origin);
      }
    }
  }
  parcel.add({ layout, records: plain }, origin);
  return tombstones;
}
