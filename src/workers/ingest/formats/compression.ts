/** Finds out by content how an input is packed, and unpacks it. */
import { HeadraceError } from '../../../pipeline/errors.ts';
import { gunzip } from './gzip.ts';
import { peek } from './peek.ts';
import type { Bytes } from './reader.ts';

interface Packing {
  name: string;
  /** Matched against the first bytes, in hexadecimal. */
  magic: RegExp;
  /** Without it the packing is refused by name, since its bytes would otherwise be cut into senseless records. */
  unpack?: (input: Bytes) => Bytes;
}

const PACKINGS: Packing[] = [
  { name: 'gzip', magic: /^1f8b/, unpack: gunzip },
  { name: 'a zip archive or an Excel workbook', magic: /^504b0304/ },
  { name: 'an Excel workbook', magic: /^d0cf11e0/ },
  { name: 'a tar archive', magic: /^.{514}7573746172(00|202000)/ },
  { name: 'zstd', magic: /^28b52ffd/ },
  { name: 'bzip2', magic: /^425a683.314159/ },
  { name: 'xz', magic: /^fd377a585a00/ },
  { name: 'Parquet', magic: /^5041523115/ },
];

const MAGIC_BYTES = 265;
/** A gzip file may be sent with a gzip Content-Encoding on top. */
const MAX_LAYERS = 2;

/** `guard` sees the output of each layer, and may throw to end an expansion. */
export async function* unpack(packed: Bytes, guard: (layer: Bytes) => Bytes = (layer) => layer): Bytes {
  for (let layers = 0; ; layers++) {
    const { head, input } = await peek(packed, MAGIC_BYTES);
    const packing = PACKINGS.find(({ magic }) => magic.test(head.toString('hex')));
    if (!packing) return yield* input;
    if (!packing.unpack || layers === MAX_LAYERS) {
      const what = packing.unpack ? `packed more than ${MAX_LAYERS} times over` : packing.name;
      const advice = 'Give delimited text or JSON, plain or gzipped.';
      throw new HeadraceError('unreadable-input', `The content is ${what}, which Headrace does not read. ${advice}`);
    }
    packed = guard(packing.unpack(input));
  }
}
