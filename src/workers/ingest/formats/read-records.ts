/** The way from a stream of bytes to raw records, whatever the source. */
import type { Format } from '../../../crds/source-format.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import { layoutFault } from '../../../pipeline/formats/formats.ts';
import type { Layout } from '../../../pipeline/layout.ts';
import type { Decoding } from '../../../pipeline/plan.ts';
import { SAMPLE_BYTES } from '../limits.ts';
import { avro } from './avro/avro.ts';
import { unpack } from './compression.ts';
import { delimited } from './delimited.ts';
import { json } from './json.ts';
import { peek } from './peek.ts';
import { post } from './post/post.ts';
import { bytesOf, type Batch, type Bytes, type FormatReader, type Reading } from './reader.ts';
import { readText } from './text.ts';

/** In the order in which they are asked whether they recognise an input. */
const READERS: Record<Format['type'], FormatReader> = { avro, post, json, delimited };

/** Throws `unreadable-input`, before any record, for an input that cannot be cut into records at all. */
export function readRecords(
  input: Bytes,
  reading: Reading,
  guard?: (layer: Bytes) => Bytes,
): AsyncIterable<Batch, void> {
  return READERS[reading.format.type].read(unpack(input, guard), reading);
}

export function checkLayout(decoding: Decoding, layout: Layout): void {
  const fault = layoutFault(decoding, layout);
  if (fault !== undefined) throw new HeadraceError('unreadable-input', `No record can be read: ${fault}`);
}

/** As `readRecords`, and it also refuses an input from which the source's fields cannot be had. */
export async function* readForSource(
  input: Bytes,
  decoding: Decoding,
  guard?: (layer: Bytes) => Bytes,
): AsyncIterable<Batch, void> {
  let checked = false;
  for await (const batch of readRecords(input, decoding, guard)) {
    // Damage that comes before the first record says more than the header that is missing for it.
    const [first] = batch.records;
    if (!checked && !batch.header && first?.open && first.fault && first.bytes.length === 0) {
      throw new HeadraceError('unreadable-input', first.fault);
    }
    if (!checked) checkLayout(decoding, batch.layout);
    checked = true;
    yield batch;
  }
}

/** A stray control character is common in exports, and so is one as the separator. */
function isBinary(text: string): boolean {
  return new Set(text.slice(0, 512).match(/[^\P{Cc}\t\r\n]/gu)).size > 4;
}

/** Returns the input again, unpacked. */
export async function detectFormat(packed: Bytes): Promise<{ type: Format['type']; input: Bytes }> {
  const { head, input } = await peek(unpack(packed), SAMPLE_BYTES);
  const beginning = await peek((await readText(bytesOf(head), undefined)).utf8, SAMPLE_BYTES);
  const text = beginning.head.toString();
  const types = Object.keys(READERS) as Format['type'][];
  const type = (isBinary(text) ? types.slice(0, 1) : types).find((name) =>
    READERS[name].recognises({ bytes: head, text }),
  );
  if (type) return { type, input };
  throw new HeadraceError(
    'unreadable-input',
    'The content is neither delimited text nor JSON. If it is, give --format.',
  );
}
