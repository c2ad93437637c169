/**
 * The folder of a local run.
 *
 *   folder.json     the namespace, and the addresses of the backends that are not embedded
 *   log.duckdb      the embedded log
 *   store.duckdb    the embedded store
 *   archive/        a folder of Parquet files for each source
 *   address.json    where a live run answers
 */
import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Logger } from 'pino';
import type { Backends } from '../backends/backends.ts';
import type { Log } from '../backends/log/log.ts';
import type { Store } from '../backends/store/store.ts';
import { checkFormat, HeadraceError, messageOf } from '../pipeline/errors.ts';
import type { ScheduledTable } from './local/scheduler.ts';

export const DEFAULT_DATA_FOLDER = '.headrace';

const FORMAT = 1;

export interface FolderSettings {
  namespace: string;
  kafka?: string[];
  cassandra?: string[];
  /** The tables that get runs, for a command that makes one while nothing else is running. */
  scheduled: ScheduledTable[];
}

export interface Address {
  url: string;
  pid: number;
}

async function readJson<T>(file: string): Promise<T | undefined> {
  const text = await readFile(file, 'utf8').catch(() => undefined);
  if (text === undefined) return undefined;
  const { format, ...content } = JSON.parse(text) as { format: number };
  checkFormat(file, format, FORMAT);
  return content as T;
}

async function writeJson(file: string, content: object): Promise<void> {
  const draft = `${file}.${process.pid}.tmp`;
  await writeFile(draft, `${JSON.stringify({ format: FORMAT, ...content })}\n`, { flush: true });
  await rename(draft, file);
}

// Each backend is loaded only where it is used, which keeps commands quick to start.
async function openLog(folder: string, { namespace, kafka }: FolderSettings, logger: Logger): Promise<Log> {
  if (!kafka) return (await import('../backends/log/embedded.ts')).openEmbeddedLog(join(folder, 'log.duckdb'));
  const { openKafkaLog } = await import('../backends/log/kafka/log.ts');
  return openKafkaLog({ brokers: kafka, replicationFactor: 1 }, namespace, logger);
}

async function openStore(folder: string, { namespace, cassandra }: FolderSettings, logger: Logger): Promise<Store> {
  if (!cassandra)
    return (await import('../backends/store/embedded.ts')).openEmbeddedStore(join(folder, 'store.duckdb'));
  const { openCassandraStore } = await import('../backends/store/cassandra/store.ts');
  return openCassandraStore({ contactPoints: cassandra, replicationFactor: 1 }, namespace, logger);
}

async function openBackends(folder: string, settings: FolderSettings, logger: Logger): Promise<Backends> {
  const log = await openLog(folder, settings, logger);
  try {
    const { openArchive } = await import('../backends/archive/open.ts');
    const store = await openStore(folder, settings, logger);
    const bound = settings.kafka && (await import('../backends/catalog/bound-log.ts')).withBoundTopics(log, store);
    return { log: bound ?? log, store, archive: openArchive({ directory: resolve(folder, 'archive') }) };
  } catch (error) {
    await log.close();
    throw error;
  }
}

/** For a run: makes the folder if need be, and records the settings once it holds the embedded files' locks. */
export async function claimFolder(folder: string, settings: FolderSettings, logger: Logger): Promise<Backends> {
  await mkdir(folder, { recursive: true }).catch((cause: unknown) => {
    throw new HeadraceError('bad-option', `Cannot use ${folder} as the data folder: ${messageOf(cause)}`, { cause });
  });
  const file = join(folder, 'folder.json');
  const former = (await readJson<FolderSettings>(file)) ?? settings;
  for (const backend of ['kafka', 'cassandra'] as const) {
    if (!former[backend] === !settings[backend]) continue;
    const message = `${folder} was run ${former[backend] ? 'with' : 'without'} --${backend}. Run it that way again, or choose another --data.`;
    throw new HeadraceError('bad-option', message);
  }
  const backends = await openBackends(folder, settings, logger);
  await writeJson(file, settings);
  return backends;
}

/** For a command that reads a folder in which nothing is running. */
export async function openFolder(folder: string, logger: Logger): Promise<Backends & { settings: FolderSettings }> {
  const settings = await readJson<FolderSettings>(join(folder, 'folder.json'));
  if (settings) return { ...(await openBackends(folder, settings, logger)), settings };
  const what = existsSync(folder) ? 'is not the data folder of a run' : 'does not exist';
  throw new HeadraceError('bad-option', `${folder} ${what}. Give the --data of "headrace run", or a --url.`);
}

export function writeAddress(folder: string, url: string): Promise<void> {
  return writeJson(join(folder, 'address.json'), { url, pid: process.pid });
}

export function removeAddress(folder: string): Promise<void> {
  return rm(join(folder, 'address.json'), { force: true });
}

/** A run that was killed leaves its address behind, and another may have taken the port since. */
export async function liveAddress(folder: string): Promise<Address | undefined> {
  const address = await readJson<Address>(join(folder, 'address.json'));
  try {
    return address && process.kill(address.pid, 0) ? address : undefined;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM' ? address : undefined;
  }
}

export async function closeFolder({ log, store, archive }: Backends): Promise<void> {
  archive?.close();
  await Promise.all([log.close(), store.close()]);
}
