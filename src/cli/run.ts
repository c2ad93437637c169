import { InvalidArgumentError, Option, type Command } from 'commander';
import { isDuration } from '../crds/duration.ts';
import { HeadraceError } from '../pipeline/errors.ts';
import { DEFAULT_DATA_FOLDER } from './data-folder.ts';
import { collectPairs, type Pair } from './query.ts';

export interface RunOptions {
  data: string;
  port?: number;
  input?: Pair[];
  once?: boolean;
  hold?: boolean;
  idle?: string;
  kafka?: string[];
  cassandra?: string[];
  allowWebhook?: string[];
}

export const DEFAULT_PORT = 8080;

export function readPort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('Give a port from 0 to 65535.');
  return Number(text);
}

function readDuration(text: string): string {
  if (!isDuration(text)) throw new InvalidArgumentError('Give a duration such as 30m or 1d.');
  return text;
}

function readAddresses(text: string): string[] {
  const addresses = text.split(',').map((address) => address.trim());
  if (addresses.every((address) => /^[^\s/]+:\d+$/.test(address))) return addresses;
  throw new InvalidArgumentError('Give HOST:PORT, or several separated by commas.');
}

function collect(text: string, others: string[] = []): string[] {
  return [...others, text];
}

export function addRun(program: Command): void {
  program
    .command('run')
    .description('run a pipeline in this process, on loopback')
    .argument('<path...>', 'YAML files, or folders of them')
    .option('--data <dir>', 'where the data is kept', DEFAULT_DATA_FOLDER)
    .option('--port <n>', `0 picks a free one (default: ${DEFAULT_PORT}, or a free one with --once)`, readPort)
    .option('--input <source=file>', 'feed a file to a source, exactly once; may be repeated', collectPairs)
    .option('--once', 'take in the inputs and the folders, run each view, print a summary and exit')
    .option('--idle <duration>', 'with --once: the idle time after the input, which closes sessions', readDuration)
    .addOption(
      new Option('--hold', 'with --once: leave rows that wait for their order to the next run').conflicts('idle'),
    )
    .option('--kafka <host:port>', 'use Kafka in place of the embedded log', readAddresses)
    .option('--cassandra <host:port>', 'use Cassandra in place of the embedded store', readAddresses)
    .option('--allow-webhook <url>', 'let alerts call URLs that start so; may be repeated', collect)
    .action(async (paths: string[], options: RunOptions) => {
      if (!options.once && (options.hold || options.idle))
        throw new HeadraceError('bad-option', '--idle and --hold are only for --once.');
      await (await import('./local/runner.ts')).runLocally(paths, options);
    });
}
