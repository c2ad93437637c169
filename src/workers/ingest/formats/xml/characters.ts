/** Turns an XML file's bytes into the text that the tokenizer takes. */
import { isAscii, isUtf8 } from 'node:buffer';
import { viewOf } from '../../../../pipeline/formats/cutter.ts';
import { peek } from '../peek.ts';
import type { Bytes } from '../reader.ts';
import { isUnicode, readText, type Text } from '../text.ts';
import { XmlFault } from './syntax.ts';

const DECLARED = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)/;
const DECLARATION_BYTES = 256;
/** Short enough to stay in V8's young generation. */
const STEP_BYTES = 64 * 1024;
// eslint-disable-next-line no-control-regex
const CONTROL = /[\x00-\x08\x0b\x0c\x0e-\x1f]/;
const IS_CONTROL = Uint8Array.from({ length: 256 }, (_, code) => Number(CONTROL.test(String.fromCharCode(code))));
// eslint-disable-next-line no-control-regex
const PADDING = /^[\x00\x1a\s]*$/;

/** A declaration that can be read as ASCII cannot be in UTF-16, whatever it says. Editors leave such ones behind. */
export async function readXmlText(encoded: Bytes, given: string | undefined): Promise<Text> {
  const { head, input } = await peek(encoded, DECLARATION_BYTES);
  const declared = DECLARED.exec(head.toString('latin1'))?.[1];
  return readText(input, given ?? (declared && !isUnicode(declared) ? declared : undefined));
}

/** How many bytes at the end belong to a character, or a CR LF, that is not whole yet. */
function unfinishedLength(bytes: Buffer): number {
  if (bytes.at(-1) === 0x0d) return 1;
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back]!;
    if (byte < 0x80) return 0;
    if (byte >= 0xc0) return back < Math.clz32(~byte << 24) ? back : 0;
  }
  return 0;
}

/** The text up to the first byte that is not UTF-8. */
function validBeginning(bytes: Buffer): string {
  const mended = Buffer.from(bytes.toString());
  let length = 0;
  while (length < bytes.length && bytes[length] === mended[length]) length++;
  while (!isUtf8(bytes.subarray(0, length))) length--;
  return bytes.toString('utf8', 0, length);
}

/** Looks at four bytes at a time for one below 32, which is quicker than a search of the text. */
function mayHaveControl(bytes: Buffer): boolean {
  const view = viewOf(bytes);
  const whole = bytes.length & ~3;
  for (let at = 0; at < whole; at += 4) {
    const word = view.getInt32(at, true);
    if (((word - 0x20202020) & ~word & 0x80808080) === 0) continue;
    for (let index = at; index < at + 4; index++) if (IS_CONTROL[bytes[index]!]) return true;
  }
  return bytes.subarray(whole).some((byte) => IS_CONTROL[byte]);
}

function decode(bytes: Buffer, { convertedFrom }: Text): { text: string; fault?: string } {
  if (isAscii(bytes)) return { text: bytes.toString('latin1') };
  if (!isUtf8(bytes)) return { text: validBeginning(bytes), fault: 'it is not UTF-8. Set format.encoding' };
  const text = bytes.toString();
  const lost = convertedFrom === undefined || isUnicode(convertedFrom) ? -1 : text.indexOf('\ufffd');
  return lost < 0 ? { text } : { text: text.slice(0, lost), fault: `it is not ${convertedFrom}. Set format.encoding` };
}

/** Gives all that precedes a character that XML forbids, and then throws. Padding may end the file. */
export async function* characters(source: Text): AsyncIterable<string> {
  let carried: Buffer = Buffer.alloc(0);
  let controlFault: XmlFault | undefined;

  function* step(bytes: Buffer): Iterable<string> {
    const { text, fault } = decode(bytes, source);
    const control = controlFault ? 0 : mayHaveControl(bytes) ? text.search(CONTROL) : -1;
    const allowed = control < 0 ? text : text.slice(0, control);
    yield allowed.includes('\r') ? allowed.replace(/\r\n?/g, '\n') : allowed;
    if (control >= 0) {
      controlFault ??= new XmlFault(`it has the control character ${text.charCodeAt(control)}`);
      if (fault || !PADDING.test(text.slice(control))) throw controlFault;
    }
    if (fault) throw new XmlFault(fault);
  }

  for await (const chunk of source.utf8) {
    for (let at = 0; at < chunk.length; at += STEP_BYTES) {
      const piece = chunk.subarray(at, at + STEP_BYTES);
      const bytes = carried.length > 0 ? Buffer.concat([carried, piece]) : piece;
      carried = bytes.subarray(bytes.length - unfinishedLength(bytes));
      yield* step(bytes.subarray(0, bytes.length - carried.length));
    }
  }
  yield* step(carried);
}
