/** The reader of each format, and which of them an input's beginning calls for. */
import { buffer } from 'node:stream/consumers';
import type { Format } from '../../../crds/source-format.ts';
import { hasCode, HeadraceError } from '../../../pipeline/errors.ts';
import { SAMPLE_BYTES } from '../limits.ts';
import { avro } from './avro/avro.ts';
import { ber } from './ber/ber.ts';
import { delimited } from './delimited.ts';
import { fixedWidth } from './fixed-width.ts';
import { json } from './json.ts';
import { peek } from './peek.ts';
import { post } from './post/post.ts';
import { bytesOf, type Bytes, type FormatReader } from './reader.ts';
import { readText } from './text.ts';
import { cmXml } from './xml/cm.ts';
import { xml } from './xml/generic.ts';
import { pmXml } from './xml/pm.ts';

type Type = Format['type'];

/** In the order in which they are asked whether they recognise an input. */
export const READERS: Record<Type, FormatReader> = { avro, ber, pmXml, cmXml, xml, post, json, fixedWidth, delimited };

const BINARY: Type[] = ['avro', 'ber'];
const LINES: Type[] = ['delimited', 'fixedWidth', 'json', 'post'];
const DECLARATION = /^(\xef\xbb\xbf)?<\?xml\s/;

/** A stray control character is common in exports, and so is one as the separator. */
function isBinary(text: string): boolean {
  return new Set(text.slice(0, 512).match(/[^\P{Cc}\t\r\n]/gu)).size > 4;
}

/** Returns the input again. */
export async function detectType(whole: Bytes): Promise<{ type: Type; input: Bytes }> {
  const { head: bytes, input } = await peek(whole, SAMPLE_BYTES);
  if (bytes.length === 0) {
    // What made it empty may be a failure, which the peek has kept.
    await buffer(input).catch((error: unknown) => {
      throw hasCode(error, 'damaged-input') ? new HeadraceError('unreadable-input', error.message) : error;
    });
    return { type: 'delimited', input: bytesOf(bytes) };
  }
  const text = (await peek((await readText(bytesOf(bytes), undefined)).utf8, SAMPLE_BYTES)).head.toString();
  const types = isBinary(text) ? BINARY : (Object.keys(READERS) as Type[]);
  const type = types.find((name) => READERS[name].recognises({ bytes, text }));
  if (type) return { type, input };
  throw new HeadraceError(
    'unreadable-input',
    'The content is of no format that was recognised. If it is, give --format.',
  );
}

/** A reader of lines would cut such an input into senseless records. Returns the input again. */
export async function refuseOtherFormat(whole: Bytes, { type }: Format): Promise<Bytes> {
  if (!LINES.includes(type)) return whole;
  const { head: bytes, input } = await peek(whole, 16);
  const isAvro = avro.recognises({ bytes, text: '' });
  if (!isAvro && !DECLARATION.test(bytes.toString('latin1'))) return input;
  const found = isAvro ? 'Avro. Set format.type to avro' : 'XML. Set format.type to pmXml, cmXml or xml';
  throw new HeadraceError('unreadable-input', `The content is not ${type}, but ${found}.`);
}
