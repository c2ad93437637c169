/** Undoes gzip, of any number of members. Of a damaged stream it gives what can be had, and then throws. */
import { createGunzip } from 'node:zlib';
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { Bytes } from './reader.ts';

/** Deflate expands about a thousandfold at most, so this bounds the memory of one step. */
const STEP_BYTES = 16 * 1024;
const OUTPUT_BYTES = 64 * 1024;

function damaged(cause: NodeJS.ErrnoException): HeadraceError {
  const what = cause.code === 'Z_BUF_ERROR' ? 'is cut short' : `is damaged (${cause.message})`;
  return new HeadraceError('damaged-input', `The gzip data ${what}.`, { cause });
}

// Stepped by hand, since a piped stream throws away the output that it holds when it fails.
export async function* gunzip(input: Bytes): Bytes {
  const inflater = createGunzip({ chunkSize: OUTPUT_BYTES });
  const output: Buffer[] = [];
  let failure: Error | undefined;
  let stepDone = (): void => undefined;
  inflater.on('data', (chunk: Buffer) => output.push(chunk));
  inflater.on('error', (error) => (failure = error));
  inflater.on('close', () => stepDone());

  async function* step(start: () => void): Bytes {
    await new Promise<void>((resolve) => {
      stepDone = resolve;
      start();
    });
    yield* output.splice(0);
    if (failure) throw damaged(failure);
  }

  let fed = 0;
  try {
    for await (const chunk of input) {
      for (let at = 0; at < chunk.length; at += STEP_BYTES) {
        const piece = chunk.subarray(at, at + STEP_BYTES);
        if (inflater.bytesWritten === fed) yield* step(() => inflater.write(piece, (error) => error ?? stepDone()));
        fed += piece.length;
        // zlib takes a zero after a member as padding, and ignores whatever follows.
        const unread = piece.subarray(Math.max(0, piece.length - (fed - inflater.bytesWritten)));
        if (unread.some((byte) => byte !== 0)) throw damaged(new Error('more data follows its end'));
      }
    }
    if (inflater.bytesWritten === fed) yield* step(() => inflater.end());
  } finally {
    inflater.destroy();
  }
}
