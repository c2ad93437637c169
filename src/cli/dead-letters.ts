import type { Command } from 'commander';
import { addTargetOptions, requestJson, withClient, type TargetOptions } from './client.ts';
import { outputOption, tell, type OutputFormat } from './output.ts';
import { limitOption, printPages } from './pages.ts';
import { addRebuildOptions, finishRebuilds, POST, type NamedView, type RebuildOptions } from './views.ts';

const LONGEST_RAW = 60;

function pathOf(source: string): string {
  return `/v1/sources/${encodeURIComponent(source)}/dead-letters`;
}

function brief({ origin, line, reason, raw }: Record<string, unknown>): Record<string, unknown> {
  const text = raw as string;
  return { origin, line, reason, raw: text.length > LONGEST_RAW ? `${text.slice(0, LONGEST_RAW)}…` : text };
}

async function list(source: string, options: TargetOptions & { limit?: number; output: OutputFormat }): Promise<void> {
  const listing = { ...options, path: pathOf(source), parameters: new URLSearchParams(), limit: options.limit, brief };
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
  addRebuildOptions(group.command('replay'))
    .description("after a fix, rebuild the tables in which a source's records were rejected")
    .argument('<source>', 'the name of an IngestSource')
    .action((source: string, options: RebuildOptions) =>
      withClient(options, async (client) => {
        const { views } = await requestJson<{ views: NamedView[] }>(client, `${pathOf(source)}/replay`, POST);
        if (views.length === 0) tell(`${source} has no dead letters.`);
        await finishRebuilds(client, views, options);
      }),
    );
}
