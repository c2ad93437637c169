import type { Transform } from 'node:stream';
import type { Zlib } from 'node:zlib';
import { damaged } from '../byte-reader.ts';
import type { Bytes } from '../reader.ts';

/** Deflate expands about a thousandfold at most, so this bounds the memory of one step. */
export const STEP_BYTES = 16 * 1024;
export const ZLIB_OPTIONS = { chunkSize: 128 * 1024 };

/** Steps zlib by hand, since a piped stream throws away the output that it holds when it fails. */
export class Inflater {
  readonly #stream: Transform & Zlib;
  readonly #what: string;
  readonly #output: Buffer[] = [];
  #failure: NodeJS.ErrnoException | undefined;
  #stepDone = (): void => undefined;

  constructor(stream: Transform & Zlib, what: string) {
    this.#stream = stream;
    this.#what = what;
    stream.on('data', (chunk: Buffer) => this.#output.push(chunk));
    stream.on('error', (error) => (this.#failure = error));
    stream.on('close', () => this.#stepDone());
  }

  /** Less than was written, once the compressed data has ended. */
  get consumed(): number {
    return this.#stream.bytesWritten;
  }

  write(piece: Buffer): Bytes {
    return this.#step(() => this.#stream.write(piece, (error) => error ?? this.#stepDone()));
  }

  end(): Bytes {
    return this.#step(() => this.#stream.end());
  }

  destroy(): void {
    this.#stream.destroy();
  }

  async *#step(start: () => void): Bytes {
    await new Promise<void>((resolve) => {
      this.#stepDone = resolve;
      start();
    });
    yield* this.#output.splice(0);
    const failure = this.#failure;
    if (!failure) return;
    const how = failure.code === 'Z_BUF_ERROR' ? 'is cut short' : `is damaged (${failure.message})`;
    throw damaged(`${this.#what} ${how}.`, failure);
  }
}
