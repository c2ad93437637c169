import { HeadraceError } from '../../../pipeline/errors.ts';
import type { Bytes } from './reader.ts';

export function damaged(message: string, cause?: unknown): HeadraceError {
  return new HeadraceError('damaged-input', message, { cause });
}

/** Lets a binary format take a stream piece by piece. */
export class ByteReader {
  /** What has come in and is not used up. */
  ahead: Buffer = Buffer.alloc(0);
  /** The offset of `ahead` in the stream. */
  position = 0;
  readonly #source: AsyncIterator<Buffer, void>;
  readonly #what: string;
  #ended = false;
  #failure: { error: unknown } | undefined;

  /** `what` starts a sentence, as in "The tar archive". */
  constructor(input: Bytes, what: string) {
    this.#source = input[Symbol.asyncIterator]();
    this.#what = what;
  }

  /** Gathers at least so many bytes, or all that there are. A failure of the stream is kept until bytes are missed. */
  async look(length: number): Promise<Buffer> {
    const parts = this.ahead.length > 0 ? [this.ahead] : [];
    try {
      for (let total = this.ahead.length; total < length && !this.#ended;) {
        const next = await this.#source.next();
        if (next.done) this.#ended = true;
        else total += parts[parts.push(next.value) - 1]!.length;
      }
    } catch (error) {
      this.#ended = true;
      this.#failure = { error };
    }
    return (this.ahead = parts.length === 1 ? parts[0]! : Buffer.concat(parts));
  }

  async atEnd(): Promise<boolean> {
    if (this.ahead.length > 0 || (await this.look(1)).length > 0) return false;
    if (this.#failure) throw this.#failure.error;
    return true;
  }

  /** Gathers more than there is now, or throws. Doubling keeps the work linear for a caller that scans it again. */
  async more(): Promise<void> {
    const had = this.ahead.length;
    if ((await this.look(2 * had + 1)).length === had) throw this.cutShort();
  }

  cutShort(): unknown {
    return this.#failure?.error ?? damaged(`${this.#what} is cut short at byte ${this.position + this.ahead.length}.`);
  }

  /** Of bytes that are ahead already. */
  use(length: number): Buffer {
    const used = this.ahead.subarray(0, length);
    this.ahead = this.ahead.subarray(length);
    this.position += used.length;
    return used;
  }

  async take(length: number): Promise<Buffer> {
    if (this.ahead.length < length && (await this.look(length)).length < length) throw this.cutShort();
    return this.use(length);
  }

  /** The next so many bytes, without holding them. */
  async *stream(length: number): Bytes {
    for (const end = this.position + length; this.position < end;) {
      if (await this.atEnd()) throw this.cutShort();
      yield this.use(end - this.position);
    }
  }

  async *rest(): Bytes {
    while (!(await this.atEnd())) yield this.use(this.ahead.length);
  }

  async skipTo(position: number): Promise<void> {
    while (this.position < position) {
      if (await this.atEnd()) throw this.cutShort();
      this.use(position - this.position);
    }
  }

  async close(): Promise<void> {
    await this.#source.return?.();
  }
}
