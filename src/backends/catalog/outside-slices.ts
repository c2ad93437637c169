/** Makes the records of another producer look as ingest would have written them. */
import { envelopeEncoder } from '../../pipeline/envelope.ts';
import { layoutId, type Layout } from '../../pipeline/layout.ts';
import { ENVELOPE, SPAN_WIDTH, VALUE, type Slice } from '../../pipeline/slice.ts';
import type { WriterSchemaAnswers } from './writer-schemas.ts';

/** A zero, and the schema's id. */
const FRAMING_BYTES = 5;
const UNFRAMED = -1;
const NO_FRAMING = "The message lacks Confluent's framing: a zero byte, and a schema's id.";

/** What the envelope of a message without a schema names, since it must name some stored layout. */
export const NO_LAYOUT: Layout = { type: 'json' };

/** A header that has the name of our envelope is the producer's own, and must not be believed. */
export function withoutEnvelopes(slice: Slice): Slice {
  for (let at = ENVELOPE; at < slice.count * SPAN_WIDTH; at += SPAN_WIDTH) slice.spans[at] = slice.spans[at + 1] = 0;
  return slice;
}

function schemaIdAt({ bytes, spans }: Slice, index: number): number {
  const start = spans[index * SPAN_WIDTH + VALUE]!;
  const isFramed = spans[index * SPAN_WIDTH + VALUE + 1]! - start >= FRAMING_BYTES && bytes[start] === 0;
  return isFramed ? bytes.readUInt32BE(start + 1) : UNFRAMED;
}

/** Each value loses its framing, and gains an envelope that names its schema. Its line is its offset. */
export async function unframed(slice: Slice, topic: string, schemas: WriterSchemaAnswers): Promise<Slice> {
  const ids = Array.from({ length: slice.count }, (_, index) => schemaIdAt(slice, index));
  const answers = await schemas.ask([...new Set(ids)].filter((id) => id !== UNFRAMED));
  answers.set(UNFRAMED, { fault: NO_FRAMING });
  const origin = `${topic}/${slice.partition}`;
  const encoders = new Map(
    [...answers].map(([id, answer]) => [id, envelopeEncoder(answer.layoutId ?? layoutId(NO_LAYOUT), origin)]),
  );
  const { spans } = slice;
  let length = slice.bytes.length;
  const envelopes = ids.map((id, index) => {
    const [{ fault }, at] = [answers.get(id)!, index * SPAN_WIDTH];
    const envelope = encoders.get(id)!(slice.offsets[index]!, fault);
    if (fault === undefined) spans[at + VALUE]! += FRAMING_BYTES;
    spans[at + ENVELOPE] = length;
    spans[at + ENVELOPE + 1] = length += envelope.length;
    return envelope;
  });
  return { ...slice, bytes: Buffer.concat([slice.bytes, ...envelopes], length) };
}
