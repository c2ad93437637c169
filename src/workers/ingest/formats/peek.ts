import type { Bytes } from './reader.ts';

export interface Peeked {
  /** Shorter than asked for only when the input ends, or fails, sooner. */
  head: Buffer;
  /** The whole input, from its first byte. A failure that the peek met comes in its place here. */
  input: Bytes;
}

/** Looks at the beginning of a stream without using it up. */
export async function peek(input: Bytes, length: number): Promise<Peeked> {
  const source = input[Symbol.asyncIterator]();
  const seen: Buffer[] = [];
  let seenLength = 0;
  let failure: { error: unknown } | undefined;
  try {
    while (seenLength < length) {
      const next = await source.next();
      if (next.done) break;
      seen.push(next.value);
      seenLength += next.value.length;
    }
  } catch (error) {
    failure = { error };
  }
  async function* replay(): Bytes {
    try {
      yield* seen.splice(0);
      if (failure) throw failure.error;
      yield* { [Symbol.asyncIterator]: () => source };
    } finally {
      await source.return?.();
    }
  }
  const head = seen.length === 1 ? seen[0]!.subarray(0, length) : Buffer.concat(seen, Math.min(length, seenLength));
  return { head, input: replay() };
}
