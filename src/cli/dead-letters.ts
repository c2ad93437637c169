import type { Command } from 'commander';
import { addTargetOptions, withClient, type TargetOptions } from './client.ts';
import { outputOption, type OutputFormat } from './output.ts';
import { limitOption, printPages } from './pages.ts';

const LONGEST_RAW = 60;

function brief({ origin, line, reason, raw }: Record<string, unknown>): Record<string, unknown> {
  const text = raw as string;
  return { origin, line, reason, raw: text.length > LONGEST_RAW ? `${text.slice(0, LONGEST_RAW)}…` : text };
}

async function list(source: string, options: TargetOptions & { limit?: number; output: OutputFormat }): Promise<void> {
  const path = `/v1/sources/${encodeURIComponent(source)}/dead-letters`;
  const listing = { ...options, path, parameters: new URLSearchParams(), limit: options.limit, brief };
  await withClient(options, (client) => printPages(client, listing));
}

export function addDeadLetters(program: Command): void {
  const group = program.command('dead-letters').description('work with the records that were rejected');
  addTargetOptions(group.command('list'))
    .description("list a source's dead letters, with their file, line and reason")
    .argument('<source>', 'the name of an IngestSource')
    .addOption(limitOption())
    .addOption(outputOption())
    .action(list);
}
