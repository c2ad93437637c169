/** Turns text of any character set into UTF-8. What is taken to be UTF-8 passes untouched, valid or not. */
import { isAscii } from 'node:buffer';
import iconv from 'iconv-lite';
import { HeadraceError } from '../../../pipeline/errors.ts';
import { SAMPLE_BYTES } from '../limits.ts';
import { ByteReader } from './byte-reader.ts';
import { guessCodePage } from './code-page.ts';
import { peek } from './peek.ts';
import type { Bytes } from './reader.ts';

export interface Text {
  /** Without a byte-order mark. */
  utf8: Bytes;
  /** The character set that it was converted from, if any. A guess is set only when the reading has come to it. */
  convertedFrom?: string;
  /** Says what was guessed. */
  note?: string;
}

const MARKS = [
  { hex: 'efbbbf', encoding: 'utf-8' },
  { hex: 'fffe0000', encoding: 'utf-32le' },
  { hex: '0000feff', encoding: 'utf-32be' },
  { hex: 'fffe', encoding: 'utf-16le' },
  { hex: 'feff', encoding: 'utf-16be' },
];

const SNIFF_BYTES = 256;

/** Separators, digits and line ends are ASCII in any script, so UTF-16 has many zeros, nearly all on one side. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const zeros = (side: number): number => head.filter((byte, at) => byte === 0 && at % 2 === side).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) < Math.max(2, head.length / 10) || Math.min(even, odd) * 4 > Math.max(even, odd)) return;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

async function* dropBytes(input: Bytes, count: number): Bytes {
  for await (const chunk of input) {
    yield count > 0 ? chunk.subarray(count) : chunk;
    count -= chunk.length;
  }
}

async function* convert(input: Bytes, decoder: ReturnType<typeof iconv.getDecoder>): Bytes {
  let carried = '';
  for await (const chunk of input) {
    const text = carried + decoder.write(chunk);
    // Half of a surrogate pair cannot be encoded until the other half has come.
    carried = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    yield Buffer.from(text.slice(0, text.length - carried.length));
  }
  yield Buffer.from(carried + (decoder.end() ?? ''));
}

/** ASCII is the same in every code page, so the choice waits for the first byte that is not. */
async function* guessing(input: Bytes, text: Text): Bytes {
  const reader = new ByteReader(input, 'The text');
  try {
    while (!(await reader.atEnd()) && isAscii(reader.ahead)) yield reader.use(reader.ahead.length);
    if (await reader.atEnd()) return;
    yield reader.use(reader.ahead.findIndex((byte) => byte >= 0x80));
    const encoding = guessCodePage((await reader.look(SAMPLE_BYTES)).subarray(0, SAMPLE_BYTES));
    if (encoding === undefined) return yield* reader.rest();
    text.convertedFrom = encoding;
    text.note = `The text is not UTF-8, and was read as ${encoding}. If it is another, set format.encoding.`;
    yield* convert(reader.rest(), iconv.getDecoder(encoding));
  } finally {
    await reader.close();
  }
}

export function isUnicode(encoding: string): boolean {
  return /^(utf|ucs|unicode)/i.test(encoding);
}

/** A byte-order mark wins over the declared character set, since it speaks of this very input. */
export async function readText(encoded: Bytes, declared: string | undefined): Promise<Text> {
  const { head, input } = await peek(encoded, SNIFF_BYTES);
  const mark = MARKS.find(({ hex }) => head.toString('hex', 0, 4).startsWith(hex));
  const unmarked = mark ? dropBytes(input, mark.hex.length / 2) : input;
  const encoding = mark?.encoding ?? declared ?? unmarkedUtf16(head);
  if (encoding === undefined) {
    const text: Text = { utf8: input };
    text.utf8 = guessing(input, text);
    return text;
  }
  if (/^utf[-_]?8$/i.test(encoding)) return { utf8: unmarked };
  if (!iconv.encodingExists(encoding)) {
    const message = `"${String(encoding)}" is no known character set. Set format.encoding to one such as windows-1252.`;
    throw new HeadraceError('unreadable-input', message);
  }
  return { utf8: convert(unmarked, iconv.getDecoder(encoding)), convertedFrom: encoding };
}
