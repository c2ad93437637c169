/** That files enter exactly once through crashes and takeovers. It runs on the embedded log and on Kafka. */
import { expect, it } from 'vitest';
import type { Backends } from '../../src/backends/backends.ts';
import { FILE_SLOTS } from '../../src/backends/catalog/names.ts';
import type { Log } from '../../src/backends/log/log.ts';
import { unavailable } from '../../src/pipeline/errors.ts';
import { CHUNK_BYTES, RECORD_OVERHEAD_BYTES } from '../../src/workers/ingest/limits.ts';
import { aroundCommits, csv, newSource, overriding, rowsOf, until } from './rig.ts';

/** Enough for three commits or more. */
const LARGE = rowsOf('large', Math.ceil((3.5 * CHUNK_BYTES) / RECORD_OVERHEAD_BYTES));
const LARGE_SORTED = LARGE.toSorted();

/** A worker that believes every slot to be its own, as one does that was frozen through a rebalance. */
function owningAll(log: Log): Log {
  const all = Array.from({ length: FILE_SLOTS }, (_, slot) => slot);
  return overriding(log, { join: () => ({ assigned: () => all, report: async () => {}, leave: async () => {} }) });
}

export function exactlyOnce(backends: Backends): void {
  it('is exact when it crashes just before and just after every commit', async () => {
    const source = await newSource(backends);
    const file = await source.write('large.csv', csv(LARGE));
    let crashes = 0;
    while ((await source.progress()).finished === 0) {
      const lands = crashes++ % 2 === 1;
      const crashing = aroundCommits(backends.log, async (commit) => {
        if (lands) await commit();
        throw new Error('crash');
      });
      await expect(source.once({ file }, crashing)).rejects.toThrow('crash');
    }
    expect(crashes).toBeGreaterThanOrEqual(6);
    expect(await source.sound()).toEqual(LARGE_SORTED);
    expect(await source.once({ file })).toEqual({ files: 0, records: 0, held: [] });
  });

  it('finds out whether a commit with no answer landed', async () => {
    const source = await newSource(backends);
    const file = await source.write('large.csv', csv(LARGE));
    let commits = 0;
    const flaky = aroundCommits(backends.log, async (commit) => {
      if (commits++ % 2 === 1) await commit();
      throw unavailable('Kafka', 'no answer');
    });
    expect(await source.once({ file }, flaky)).toEqual({ files: 1, records: LARGE.length, held: [] });
    expect(await source.sound()).toEqual(LARGE_SORTED);
  });

  it('lets a former owner that wakes in mid-file add nothing', async () => {
    const source = await newSource(backends);
    const file = await source.write('large.csv', csv(LARGE));
    let commits = 0;
    let wake: (() => void) | undefined;
    const freezing = aroundCommits(backends.log, async (commit) => {
      if (++commits === 2) await new Promise<void>((resolve) => (wake = resolve));
      await commit();
    });
    const former = source.once({ file }, freezing);
    await until(() => expect(wake).toBeDefined());
    const taken = await source.once({ file });
    wake?.();
    expect((await former).records + taken.records).toBe(LARGE.length);
    expect(await source.sound()).toEqual(LARGE_SORTED);
  });

  it('is exact, and ends, when two workers and a one-off run all claim the same files', async () => {
    const source = await newSource(backends);
    const small = Array.from({ length: 40 }, (_, at) => rowsOf(`small${at}`, 5));
    await source.write('large.csv', csv(LARGE));
    await Promise.all(small.map((rows, at) => source.write(`${at}.csv`, csv(rows))));
    const stops = [source.watch(owningAll(backends.log)), source.watch(owningAll(backends.log))];
    expect((await source.once()).held).toEqual([]);
    await Promise.all(stops.map((stop) => stop()));
    expect(await source.progress()).toEqual({ finished: 41, partial: 0, held: [] });
    expect(await source.sound()).toEqual([...LARGE, ...small.flat()].sort());
  });

  it('shares files among workers, and takes over from one that leaves', async () => {
    const source = await newSource(backends);
    const files = Array.from({ length: 60 }, (_, at) => rowsOf(`file${at}`, 3));
    const deliver = async (from: number, to: number) => {
      for (let at = from; at < to; at++) await source.write(`${at}.csv`, csv(files[at]!));
      await until(async () => expect((await source.progress()).finished).toBe(to));
    };
    const stopFirst = source.watch();
    source.watch();
    await deliver(0, 30);
    await stopFirst();
    await deliver(30, 60);
    expect(await source.sound()).toEqual(files.flat().sort());
  });
}
