/** The tags and lengths of ASN.1's Basic Encoding Rules (X.690). */
import { MAX_JSON_DEPTH } from '../../../../pipeline/limits.ts';

/** The bytes are no BER. The message ends a sentence. */
export class BerFault extends Error {}

export const INDEFINITE = -1;
const CLASS_PREFIXES = ['universal', 'application', '', 'private'];
const MAX_TAG_BYTES = 4;
const MAX_LENGTH_BYTES = 8;

export interface Head {
  /** Such as `3` in the context class, or `application9`. A field without a name goes by this. */
  tag: string;
  isConstructed: boolean;
  /** Where the content starts. */
  start: number;
  length: number;
}

export interface Element extends Head {
  /** Where the content ends, and where the next element starts. They differ by an end-of-contents mark. */
  end: number;
  next: number;
  children: Element[];
}

/** Undefined if the bytes end within it. */
export function readHead(bytes: Buffer, from: number, limit = bytes.length): Head | undefined {
  let at = from;
  if (limit - at < 2) return undefined;
  const first = bytes[at++]!;
  let number = first & 0x1f;
  if (number === 0x1f) {
    number = 0;
    do {
      if (at - from > MAX_TAG_BYTES) throw new BerFault('a tag is too long');
      if (at >= limit - 1) return undefined;
      number = number * 128 + (bytes[at]! & 0x7f);
    } while (bytes[at++]! >= 0x80);
  }
  const isConstructed = (first & 0x20) !== 0;
  let length = bytes[at++]!;
  if (length === 0x80) {
    if (!isConstructed) throw new BerFault('a primitive value has no length');
    length = INDEFINITE;
  } else if (length > 0x80) {
    const end = at + length - 0x80;
    if (end - at > MAX_LENGTH_BYTES) throw new BerFault('a length is too long');
    if (end > limit) return undefined;
    for (length = 0; at < end; at++) length = length * 256 + bytes[at]!;
  }
  return { tag: `${CLASS_PREFIXES[first >> 6]}${number}`, isConstructed, start: at, length };
}

export function isEndMark(bytes: Buffer, at: number): boolean {
  return bytes[at] === 0 && bytes[at + 1] === 0;
}

/** Undefined if it goes on past the limit. */
export function readElement(bytes: Buffer, from: number, limit = bytes.length, depth = 1): Element | undefined {
  const head = readHead(bytes, from, limit);
  if (!head || head.start + head.length > limit) return undefined;
  // A list within a record takes one more level in JSON than a repeated tag does here.
  if (depth > MAX_JSON_DEPTH / 2) throw new BerFault(`it nests deeper than the limit of ${MAX_JSON_DEPTH / 2} levels`);
  const { tag, isConstructed, start, length } = head;
  const isDefinite = length !== INDEFINITE;
  const bound = isDefinite ? start + length : limit;
  const children: Element[] = [];
  let at = isConstructed ? start : bound;
  while (isDefinite ? at < bound : at + 2 > bound || !isEndMark(bytes, at)) {
    const child = readElement(bytes, at, bound, depth + 1);
    if (!child && isDefinite) throw new BerFault(`a value is longer than the [${tag}] that holds it`);
    if (!child) return undefined;
    children.push(child);
    at = child.next;
  }
  return { tag, isConstructed, start, length, end: at, next: isDefinite ? at : at + 2, children };
}

/** BER lets a string come in pieces, and a choice or an explicit tag wraps its value, so this goes down to the bytes. */
export function contentOf(bytes: Buffer, element: Element): Buffer {
  if (!element.isConstructed) return bytes.subarray(element.start, element.end);
  return Buffer.concat(element.children.map((child) => contentOf(bytes, child)));
}
