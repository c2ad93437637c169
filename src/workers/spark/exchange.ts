/** The folder of the archive through which a run and Spark pass files, and how Spark reaches the archive. */
import { readdir, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Archive } from '../../backends/archive/archive.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { SPARK_EXCHANGE } from '../archive/layout.ts';
import type { WorkerContext } from '../worker.ts';

export function requireArchive({ archive }: WorkerContext): Archive {
  if (archive) return archive;
  throw new HeadraceError('no-archive', 'Spark needs an archive. Set archive.claimName or archive.s3 in the chart.');
}

/** A generation is never used again, so a frozen run cannot write into a later one's folder. */
export function exchangeFolder(table: string, generation: number): string {
  return `${SPARK_EXCHANGE}/${table}/${generation}/`;
}

/** Deletes what the table's runs up to this one have left. */
export async function clearExchange(archive: Archive, table: string, upTo: number): Promise<void> {
  const folder = `${SPARK_EXCHANGE}/${table}/`;
  const isOver = (name: string): boolean => Number.parseInt(name) <= upTo;
  if (archive.directory !== undefined) {
    // A job that fails leaves empty folders, which have no keys.
    const path = join(archive.directory, folder);
    for (const name of (await readdir(path).catch(() => [])).filter(isOver)) {
      await rm(join(path, name), { recursive: true, force: true });
    }
    return rmdir(path).catch(() => undefined);
  }
  const keys: string[] = [];
  for await (const key of archive.list(folder)) if (isOver(key.slice(folder.length))) keys.push(key);
  await archive.delete(keys);
}

export function hadoopPath({ directory, s3 }: Archive, key: string): string {
  return s3 ? `s3a://${s3.bucket}/${s3.prefix}${key}` : `file:${directory}/${key}`;
}

export function hadoopSettings({ s3 }: Archive): Record<string, string> {
  // Hadoop would write a checksum beside each local file.
  if (!s3) return { 'spark.hadoop.fs.file.impl': 'org.apache.hadoop.fs.RawLocalFileSystem' };
  const { endpoint, region } = s3;
  return {
    ...(region && { 'spark.hadoop.fs.s3a.endpoint.region': region }),
    ...(endpoint && { 'spark.hadoop.fs.s3a.endpoint': endpoint, 'spark.hadoop.fs.s3a.path.style.access': 'true' }),
  };
}
