/** Finds out by content how an input is compressed, and undoes it. */
import { HeadraceError } from '../../../pipeline/errors.ts';
import { MAX_COMPRESSION_LAYERS } from './limits.ts';
import { gunzip } from './packing/gzip.ts';
import { unzstd } from './packing/zstd.ts';
import { peek } from './peek.ts';
import type { Bytes } from './reader.ts';

/** Sees the output of each layer, and may throw to end an expansion. */
export type Guard = (layer: Bytes) => Bytes;

interface Packing {
  name: string;
  /** Matched against the first bytes, in hexadecimal. */
  magic: RegExp;
  /** Without it the packing is refused by name, since its bytes would otherwise be cut into senseless records. */
  unpack?: (input: Bytes) => Bytes;
}

const PACKINGS: Packing[] = [
  { name: 'gzip', magic: /^1f8b/, unpack: gunzip },
  { name: 'zstd', magic: /^(28b52ffd|5.2a4d18)/, unpack: unzstd },
  { name: 'an Excel workbook', magic: /^d0cf11e0/ },
  { name: 'bzip2', magic: /^425a683.314159/ },
  { name: 'xz', magic: /^fd377a585a00/ },
  { name: 'a 7z archive', magic: /^377abcaf271c/ },
  { name: 'a RAR archive', magic: /^526172211a07/ },
  { name: 'Parquet', magic: /^5041523115/ },
];

const MAGIC_BYTES = 8;

export function unreadPacking(what: string): HeadraceError {
  const advice = 'Give a file of one of its formats, plain or packed with gzip, zstd, zip or tar.';
  return new HeadraceError('unreadable-input', `The content is ${what}, which Headrace does not read. ${advice}`);
}

export async function* unpack(packed: Bytes, guard: Guard = (layer) => layer): Bytes {
  for (let layers = 0; ; layers++) {
    const { head, input } = await peek(packed, MAGIC_BYTES);
    const packing = PACKINGS.find(({ magic }) => magic.test(head.toString('hex')));
    if (!packing) return yield* input;
    if (!packing.unpack) throw unreadPacking(packing.name);
    if (layers === MAX_COMPRESSION_LAYERS) throw unreadPacking(`compressed more than ${layers} times over`);
    packed = guard(packing.unpack(input));
  }
}
