/** Reads what Spark wrote, a file at a time. */
import type { Archive } from '../../backends/archive/archive.ts';
import { Shapes } from '../../backends/catalog/revisions.ts';
import type { Row } from '../../backends/store/store.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { Column, TableOutput } from '../../pipeline/plan.ts';
import { describe } from '../../pipeline/sql/describe.ts';
import type { Sandbox } from '../../pipeline/sql/sandbox.ts';
import { openWorkspace, readParquet } from '../archive/parquet.ts';
import { Scratch } from '../archive/scratch.ts';
import { resultRows } from '../batch/result-rows.ts';
import type { WorkerContext } from '../worker.ts';
import { requireArchive } from './exchange.ts';

export interface SparkResult {
  /** In the archive. */
  folder: string;
  files: number;
  output: TableOutput;
}

interface OpenFile {
  sandbox: Sandbox;
  query: string;
  close(): Promise<void>;
}

function gone(): HeadraceError {
  const message = "Files of Spark's result are missing. Its pods and the run's must see the same archive.";
  return new HeadraceError('spark-failed', message);
}

/** Every pod gets them in the same order. What a failed task wrote lies in a folder below. */
export async function resultFiles(archive: Archive, folder: string): Promise<string[]> {
  const keys: string[] = [];
  for await (const key of archive.list(folder)) {
    if (/^part-[^/]*\.parquet$/.test(key.slice(folder.length))) keys.push(key);
  }
  return keys.sort();
}

async function openFile(archive: Archive, key: string | undefined, signal: AbortSignal): Promise<OpenFile> {
  const scratch = await Scratch.open();
  try {
    const path = key && (await archive.fetch(key, scratch.directory, signal));
    if (!path) throw gone();
    const sandbox = await openWorkspace(scratch, archive.directory);
    return { sandbox, query: `from ${readParquet([path])}`, close: () => (sandbox.close(), scratch.close()) };
  } catch (error) {
    await scratch.close();
    throw error;
  }
}

/** Spark writes a file even for no rows. */
export async function describeResult(
  archive: Archive,
  key: string | undefined,
  signal: AbortSignal,
): Promise<Column[]> {
  const file = await openFile(archive, key, signal);
  return describe(file.sandbox, file.query).finally(() => file.close());
}

/** The rows of the files whose numbers are this pod's. */
export async function* sparkRows(
  context: WorkerContext,
  { folder, files, output }: SparkResult,
  isMine: (file: number) => boolean,
  signal: AbortSignal,
): AsyncGenerator<Row[]> {
  const archive = requireArchive(context);
  const keys = await resultFiles(archive, folder);
  if (keys.length !== files) throw gone();
  const shapeId = await new Shapes(context.store).save({ shape: output.shape });
  for (const [number, key] of keys.entries()) {
    if (!isMine(number)) continue;
    const file = await openFile(archive, key, signal);
    try {
      yield* resultRows(file.sandbox, { query: file.query, output, shapeId, number }, signal);
    } finally {
      await file.close();
    }
  }
}
