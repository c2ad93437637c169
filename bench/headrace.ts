/** Headrace's workers, started as pods start them. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Tuning } from '../src/workers/stream/tuning.ts';
import { WORKER_CONFIG_FORMAT, type Assignment, type WorkerConfig } from '../src/workers/worker-config.ts';
import type { Task } from './stage.ts';
import type { Launch } from './watch.ts';

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));

export function headraceLaunch(
  { job, settings, namespace }: Task,
  folder: string,
  tuning?: Partial<Tuning>,
): Promise<Launch> {
  return workerLaunch({ ...settings, namespace, role: 'stream', job, tuning }, folder);
}

export async function workerLaunch(
  config: Assignment & Omit<WorkerConfig, 'format' | 'role'>,
  folder: string,
): Promise<Launch> {
  const file = join(folder, `${config.role}.json`);
  await writeFile(file, JSON.stringify({ format: WORKER_CONFIG_FORMAT, ...config }));
  return {
    command: process.execPath,
    args: [MAIN, 'worker', '--config', file],
    env: { HEADRACE_HOST: '127.0.0.1', HEADRACE_PORT: '0', HEADRACE_LOG_LEVEL: 'debug' },
  };
}
