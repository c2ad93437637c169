/** Making records for a log, and reading them back as plain values. */
import { createHash } from 'node:crypto';
import { vi } from 'vitest';
import type { Log, Write } from '../../src/backends/log/log.ts';
import { ENVELOPE, KEY, partOf, VALUE, type Slice } from '../../src/pipeline/slice.ts';

export const DAY = 86_400_000;
export const MIB = 1024 * 1024;
export const AT_ONCE = { maxBytes: 8 * MIB, maxWaitMillis: 0 };
/** Longer than any test may take, so a read that ends was woken. */
export const PATIENTLY = { maxBytes: 8 * MIB, maxWaitMillis: 3_600_000 };

export interface PlainRecord {
  offset: number;
  time: number;
  key: string;
  value: string;
  envelope: string;
}

export function write(topic: string, partition: number, values: string[]): Write {
  return { topic, partition, records: values.map((value) => ({ value: Buffer.from(value, 'latin1') })) };
}

export function numbered(count: number, prefix = ''): string[] {
  return Array.from({ length: count }, (_, index) => `${prefix}${index}`);
}

/** Bytes that do not compress, the same for the same seed. */
export function noise(length: number, seed: string | number): Buffer {
  return createHash('shake128', { outputLength: length }).update(String(seed)).digest();
}

export function plain(slice: Slice): PlainRecord[] {
  return Array.from({ length: slice.count }, (_, index) => ({
    offset: slice.offsets[index]!,
    time: slice.times[index]!,
    key: partOf(slice, index, KEY).toString('latin1'),
    value: partOf(slice, index, VALUE).toString('latin1'),
    envelope: partOf(slice, index, ENVELOPE).toString('latin1'),
  }));
}

/** Everything that a partition holds from `offset`. */
export async function readAll(
  log: Log,
  topic: string,
  partition = 0,
  offset = 0,
  options = AT_ONCE,
): Promise<PlainRecord[]> {
  const records: PlainRecord[][] = [];
  for (;;) {
    const [slice] = await log.read(topic, [{ partition, offset }], options);
    if (!slice) return records.flat();
    records.push(plain(slice));
    offset = slice.next;
  }
}

export async function readValues(...what: Parameters<typeof readAll>): Promise<string[]> {
  return (await readAll(...what)).map(({ value }) => value);
}

export function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  return vi.waitFor(check, { timeout: 120_000, interval: 20 });
}
