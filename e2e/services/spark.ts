/** Spark and pyarrow, from the Python package index. */
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cacheFolder } from './cache.ts';

/** That of the chart's default image. */
const SPARK_VERSION = process.env.HEADRACE_SPARK_VERSION || '3.5.7';
const PACKAGES = [`pyspark==${SPARK_VERSION}`, 'pyarrow==21.0.0'];

/** Installs them unless they are there, and gives the variables with which they run. */
export async function sparkEnvironment(): Promise<{ SPARK_HOME: string; PYTHONPATH: string }> {
  const folder = cacheFolder(`spark-${SPARK_VERSION}`);
  if (!existsSync(folder)) {
    console.error(`Downloading ${PACKAGES.join(', ')} into ${folder}`);
    await mkdir(cacheFolder(), { recursive: true });
    const partial = await mkdtemp(`${folder}-`);
    const install = ['-m', 'pip', 'install', '--quiet', '--no-compile', '--no-cache-dir', '--target', partial];
    await promisify(execFile)('python3', [...install, ...PACKAGES])
      .then(() => rename(partial, folder))
      .finally(() => rm(partial, { recursive: true, force: true }));
  }
  return { SPARK_HOME: join(folder, 'pyspark'), PYTHONPATH: folder };
}
