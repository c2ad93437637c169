import { InvalidArgumentError, type Command } from 'commander';
import { addTargetOptions, withClient, type TargetOptions } from './client.ts';
import { outputOption, type OutputFormat } from './output.ts';
import { limitOption, printPages } from './pages.ts';

const PASSED_ON = ['from', 'to', 'groupBy', 'interval', 'window', 'top', 'across', 'orderBy', 'asOf'] as const;

type QueryOptions = TargetOptions &
  Partial<Record<(typeof PASSED_ON)[number], string>> & { where?: Pair[]; limit?: number; output: OutputFormat };

export type Pair = [name: string, value: string];

/** Gathers a repeated option whose values are NAME=VALUE. */
export function collectPairs(text: string, pairs: Pair[] = []): Pair[] {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Give a name, an equals sign and a value.');
  return [...pairs, [text.slice(0, at), text.slice(at + 1)]];
}

async function query(table: string, options: QueryOptions): Promise<void> {
  const parameters = new URLSearchParams();
  for (const [column, value] of options.where ?? []) parameters.append(`where.${column}`, value);
  for (const name of PASSED_ON) if (options[name] !== undefined) parameters.set(name, options[name]);
  const path = `/v1/tables/${encodeURIComponent(table)}/rows`;
  await withClient(options, (client) => printPages(client, { ...options, path, parameters, limit: options.limit }));
}

export function addQuery(program: Command): void {
  addTargetOptions(program.command('query'))
    .description('read a table')
    .argument('<table>', 'the name of a ServingTable')
    .option('--where <column=value>', 'keep rows with this value; repeat it for more values or columns', collectPairs)
    .option('--from <time>', 'the first time to include, such as 2026-03-01 or 2026-03-01T14:30:00Z')
    .option('--to <time>', 'the first time to leave out')
    .option('--group-by <columns>', 'columns separated by commas, or none (default: the whole key)')
    .option('--interval <duration>', "such as 1h, or all (default: the table's)")
    .option('--window <duration>', 'only the latest stretch of this length; with --interval, one for each interval')
    .option('--top <n>', 'keep the first n rows of each interval, by --order-by')
    .option('--across <function>', "avg, min or max of the keys' results")
    .option('--as-of <time>', 'count only the records that had arrived by then, by running the logic over history')
    .option('--order-by <columns>', 'columns separated by commas; --order-by=-calls puts the largest first')
    .addOption(limitOption())
    .addOption(outputOption())
    .action(query);
}
