import { Option, type Command } from 'commander';
import { WORKER_PORT } from '../workers/worker-config.ts';
import { readPort } from './run.ts';

export function addWorker(program: Command): void {
  program
    .command('worker')
    .description('run one role of a pipeline, as the pods that the operator makes do')
    .requiredOption('--config <file>', 'the file that the operator mounts')
    .addOption(
      new Option('--port <n>', 'where to listen').env('HEADRACE_PORT').default(WORKER_PORT).argParser(readPort),
    )
    .addOption(new Option('--host <address>', 'listen on this address alone').env('HEADRACE_HOST'))
    .action(async (options: { config: string; port: number; host?: string }) => {
      await (await import('./pod.ts')).runPod(options);
    });
}
