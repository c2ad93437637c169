import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { fileSource, sourceAt } from '../../../../test/ingest/file-source.ts';
import { folderPlace } from '../../../../test/ingest/places.ts';
import { csv, embeddedBackends, logger, overriding, until } from '../../../../test/ingest/rig.ts';
import type { Log } from '../../../backends/log/log.ts';
import { createContext } from '../../worker.ts';
import { LEFT_FILE_MILLIS } from '../limits.ts';
import { Slot } from '../slots/slot.ts';
import { fileFilter, sightingOf } from './listing.ts';
import { FileLedger, readFileProgress, slotOf } from './progress.ts';
import { SlotWatch } from './slot-watch.ts';
import { LocalTree } from './stores/local-tree.ts';

const backends = embeddedBackends();

describe('a folder', () => fileSource(backends, folderPlace));

it('takes a file only once it has been seen unchanged for the whole of settle, whatever its times say', () => {
  const slot = new Slot<never, FileLedger>(createContext(backends, logger), new FileLedger(backends.log, 'calls', 0));
  const watch = new SlotWatch(slot, { settleMillis: 5000, stalledMillis: 0, files: {}, filter: fileFilter({}) });
  const file = (size: number, changed: number) => sightingOf('a.csv', 'a.csv', { size, modified: 0, changed });
  watch.see(file(1, 1), 0);
  expect(watch.takeDue(4999)).toEqual([]);
  watch.see(file(2, 1), 4999);
  watch.see(file(2, 2), 6000);
  watch.see(file(2, 2), 9000);
  expect(watch.takeDue(10_999)).toEqual([]);
  expect(watch.takeDue(11_000)).toEqual([file(2, 2)]);
});

it('reads a folder that is not on a local disk through threads', async () => {
  const remote = vi.spyOn(LocalTree, 'at').mockResolvedValue(new LocalTree(false));
  onTestFinished(() => remote.mockRestore());
  const source = await sourceAt(backends, await folderPlace());
  await source.put('in/a.csv', csv(['a,1']));
  expect(await source.once()).toEqual({ files: 1, records: 1, held: [] });
});

it('reads a file once although a listing names it twice', async () => {
  const source = await sourceAt(backends, await folderPlace());
  await source.put('in/a.csv', csv(['a,1']));
  const entries = vi.spyOn(LocalTree.prototype, 'entries').mockImplementation(async function* () {
    yield ['a.csv', 'a.csv'].map((name) => ({ name, isFolder: false }));
  });
  onTestFinished(() => entries.mockRestore());
  expect(await source.once()).toEqual({ files: 1, records: 1, held: [] });
});

it('does not delete what looks like a stalled upload', async () => {
  const source = await sourceAt(backends, await folderPlace(), { afterReading: 'delete' });
  await source.put('in/stalled.csv', `${csv([])}${'a'.repeat(32_768 - 17)},1`);
  await source.put('in/empty.csv', '');
  await source.put('in/whole.csv', `${csv([])}b,2`);
  await source.once();
  expect(Object.keys(await source.contents()).sort()).toEqual(['in/empty.csv', 'in/stalled.csv']);
  source.watch();
  await until(async () => expect(await source.contents()).toEqual({}));
});

it('forgets a file a week after it has gone, and still counts it', async () => {
  const source = await sourceAt(backends, await folderPlace());
  const progressOf = async (path: string) => {
    const ledger = new FileLedger(backends.log, source.plan.name, slotOf(path));
    return ledger.catchUp().then(() => ledger.entries.get(path));
  };
  for (const name of ['gone', 'stays']) await source.put(`in/${name}.csv`, csv([`${name},1`]));
  source.watch();
  await source.finished(2);
  await rm(join(source.directory!, 'gone.csv'));
  await until(async () => expect(await progressOf('gone.csv')).toHaveProperty('left'));
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + LEFT_FILE_MILLIS + 1000);
  onTestFinished(() => clock.mockRestore());
  await until(async () => expect(await progressOf('gone.csv')).toBeUndefined());
  expect(await progressOf('stays.csv')).toMatchObject({ state: 'finished' });
  expect((await source.progress()).finished).toBe(2);
});

it('tells its status from the last record of each slot, however many files there are', async () => {
  const source = await sourceAt(backends, await folderPlace());
  for (let at = 0; at < 200; at++) await source.put(`in/${at}.csv`, csv([`a,${at}`]));
  await source.once();
  let records = 0;
  const read: Log['read'] = async (...asked) => {
    const slices = await backends.log.read(...asked);
    records += slices.reduce((sum, { count }) => sum + count, 0);
    return slices;
  };
  expect((await readFileProgress(overriding(backends.log, { read }), source.plan.name)).finished).toBe(200);
  expect(records).toBeLessThanOrEqual(2 * 16);
});
