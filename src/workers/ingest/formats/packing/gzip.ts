/** Undoes gzip, of any number of members. Of a damaged stream it gives what can be had, and then throws. */
import { createGunzip } from 'node:zlib';
import { damaged } from '../byte-reader.ts';
import type { Bytes } from '../reader.ts';
import { Inflater, STEP_BYTES, ZLIB_OPTIONS } from './inflater.ts';

export async function* gunzip(input: Bytes): Bytes {
  const inflater = new Inflater(createGunzip(ZLIB_OPTIONS), 'The gzip data');
  let fed = 0;
  try {
    for await (const chunk of input) {
      for (let at = 0; at < chunk.length; at += STEP_BYTES) {
        const piece = chunk.subarray(at, at + STEP_BYTES);
        if (inflater.consumed === fed) yield* inflater.write(piece);
        fed += piece.length;
        // zlib takes a zero after a member as padding, and ignores whatever follows.
        const unread = piece.subarray(Math.max(0, piece.length - (fed - inflater.consumed)));
        if (unread.some((byte) => byte !== 0)) throw damaged('The gzip data is damaged (more data follows its end).');
      }
    }
    if (inflater.consumed === fed) yield* inflater.end();
  } finally {
    inflater.destroy();
  }
}
