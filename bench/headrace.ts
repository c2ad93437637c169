/** Headrace's stream worker, started as a pod starts it. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Tuning } from '../src/workers/stream/tuning.ts';
import { WORKER_CONFIG_FORMAT, type WorkerConfig } from '../src/workers/worker-config.ts';
import type { Task } from './stage.ts';
import type { Launch } from './watch.ts';

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));

export async function headraceLaunch(task: Task, folder: string, tuning?: Partial<Tuning>): Promise<Launch> {
  const { name, source, table } = task.job;
  const config: WorkerConfig = {
    ...task.settings,
    format: WORKER_CONFIG_FORMAT,
    namespace: task.namespace,
    role: 'stream',
    job: { name, source, table },
    tuning,
  };
  const file = join(folder, 'worker.json');
  await writeFile(file, JSON.stringify(config));
  return {
    command: process.execPath,
    args: [MAIN, 'worker', '--config', file],
    env: { HEADRACE_HOST: '127.0.0.1', HEADRACE_PORT: '0', HEADRACE_LOG_LEVEL: 'debug' },
  };
}
