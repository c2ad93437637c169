/** A source with an embedded log and store, and an archive in a temporary folder. */
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { onTestFinished } from 'vitest';
import { openArchive } from '../../src/backends/archive/open.ts';
import { readArchiveStatus } from '../../src/backends/catalog/archive-status.ts';
import { Layouts } from '../../src/backends/catalog/layouts.ts';
import { recordsTopic } from '../../src/backends/catalog/names.ts';
import { publishSource } from '../../src/backends/catalog/publish.ts';
import { openEmbeddedLog } from '../../src/backends/log/embedded.ts';
import { openEmbeddedStore } from '../../src/backends/store/embedded.ts';
import { envelopeEncoder } from '../../src/pipeline/envelope.ts';
import { Sandbox } from '../../src/pipeline/sql/sandbox.ts';
import { createArchiveWorker } from '../../src/workers/archive/worker.ts';
import { openHistory } from '../../src/workers/history/open.ts';
import { Meters } from '../../src/workers/meters.ts';
import { givenSecrets } from '../../src/workers/secrets.ts';
import { logger } from '../support/pipeline.ts';

export const DAY = 86_400_000;
export const TOPIC = recordsTopic('events');
export const FIELDS = [
  { name: 'id', type: 'integer' },
  { name: 'seen', type: 'timestamp', required: true },
];

export function range(from: number, to: number): number[] {
  return Array.from({ length: to - from }, (_, at) => from + at);
}

/** Records with these ids, on the first `days` days of March 2020. */
export function events(from: number, to: number, days = 2) {
  return range(from, to).map((id) => ({ id, seen: new Date(Date.UTC(2020, 2, 1 + (id % days), 12)).toISOString() }));
}

export async function temporaryFolder(): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), 'headrace-'));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

/** What a DuckDB that knows nothing of Headrace answers. */
export async function plainSql(sql: string) {
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(sql)).getRowObjectsJS();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/** The same object, with `around` wrapped about each call of the given methods. */
export function intercepted(target, methods: string[], around) {
  const wrapped = methods.map((name) => [name, (...args) => around(() => target[name](...args), name, args)]);
  const replaced = Object.fromEntries(wrapped);
  return new Proxy(target, {
    get: (_, name) => (Object.hasOwn(replaced, name) ? replaced[name] : (target[name]?.bind?.(target) ?? target[name])),
  });
}

export function planOf({ fields = FIELDS, ...settings } = {}) {
  const decoding = { format: { type: 'json' }, fields, timeZone: 'UTC' };
  const usual = { name: 'events', eventTime: 'seen', partitions: 3, retentionMillis: 7 * DAY, archive: { raw: true } };
  return { ...usual, decoding, ...settings };
}

export async function openRig(settings = {}, backends = {}) {
  const root = await temporaryFolder();
  const context = {
    log: backends.log ?? (await openEmbeddedLog(':memory:')),
    store: backends.store ?? (await openEmbeddedStore(':memory:')),
    archive: backends.archive ?? openArchive({ directory: root }, 'space'),
    logger,
    meters: new Meters(),
    secrets: givenSecrets(),
  };
  const stops = [];
  onTestFinished(async () => {
    await Promise.all(stops.map((stop) => stop()));
    context.archive.close();
    await Promise.all([context.log.close(), context.store.close()]);
  });
  let line = 0;
  const rig = {
    context,
    root,
    folder: join(root, 'space', 'events'),
    plan: planOf(settings),
    apply: (changed) => publishSource(context, (rig.plan = planOf(changed))),
    /** A record is an object, or its raw text or bytes. They are dealt out to the partitions in turn. */
    async send(records, { fault = undefined, layout = { type: 'json' } } = {}) {
      const envelope = envelopeEncoder(await new Layouts(context.store).save(layout), 'test');
      const { name, partitions } = rig.plan;
      const writes = range(0, partitions).map((partition) => ({ topic: recordsTopic(name), partition, records: [] }));
      for (const record of records) {
        const value = Buffer.from(record.constructor === Object ? JSON.stringify(record) : record);
        writes[line % partitions].records.push({ value, envelope: envelope(++line, fault) });
      }
      await context.log.append(writes.filter((write) => write.records.length > 0));
    },
    flush: (tuning = {}, replaced = {}) => createArchiveWorker({ ...context, ...replaced }, rig.plan, tuning).flush(),
    async archive(records, tuning = {}) {
      await rig.send(records);
      await rig.flush(tuning);
    },
    /** Returns the function that stops the worker. */
    start(tuning = {}) {
      const controller = new AbortController();
      const running = createArchiveWorker(context, rig.plan, { pollMillis: 10, ...tuning }).run(controller.signal);
      const stop = () => (controller.abort(), running);
      stops.push(stop);
      return stop;
    },
    status: () => readArchiveStatus(context, 'events'),
    manifest: async () => JSON.parse(await readFile(join(rig.folder, '_manifest.json'), 'utf8')),
    async filesOnDisk() {
      const paths = await readdir(rig.folder, { recursive: true });
      return paths.flatMap((path) => (path.includes('.') ? [`events/${path}`] : [])).sort();
    },
    idsOnDisk: async () =>
      (await plainSql(`select id from '${rig.folder}/date=*/*.parquet' order by id`)).map(({ id }) => Number(id)),
    /** The rows of all the files of a history, which is opened for the call unless it is given. */
    async read({ history = undefined, replaced = {}, ...selection } = {}) {
      const opened = history ?? (await openHistory({ ...context, ...replaced }, 'events'));
      const sandbox = await Sandbox.open({ directories: opened.directories });
      const wanted = { decoding: rig.plan.decoding, end: () => Infinity, ...selection };
      const rows = [];
      try {
        for await (const { query } of opened.files(wanted, new AbortController().signal)) {
          rows.push(...(await sandbox.connection.runAndReadAll(query)).getRowObjectsJS());
        }
        return rows.sort((a, b) => Number(a._line) - Number(b._line));
      } finally {
        sandbox.close();
        if (!history) await opened.close();
      }
    },
    ids: async (selection = {}) => (await rig.read(selection)).map(({ id }) => (id === null ? null : Number(id))),
    async completeSince() {
      const history = await openHistory(context, 'events');
      await history.close();
      return history.completeSince;
    },
  };
  await rig.apply(settings);
  return rig;
}
