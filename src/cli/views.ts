/** The commands that change a table's views. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Command } from 'commander';
import type { ViewStatus } from '../backends/catalog/runs.ts';
import { HeadraceError } from '../pipeline/errors.ts';
import { addTargetOptions, requestJson, withClient, type Client, type TargetOptions } from './client.ts';
import { counted, outputOption, tell, type OutputFormat } from './output.ts';
import { startProgress } from './progress.ts';
import { printRows } from './status.ts';

export type NamedView = ViewStatus & { name: string };
export type RebuildOptions = TargetOptions & { wait: boolean; output: OutputFormat };

const POLL_MILLIS = 250;
/** The operator starts a run within seconds, so a longer silence is worth a word. */
const QUIET_MILLIS = 60_000;

export const POST = { method: 'POST' };

function pathOf(view: string): string {
  return `/v1/views/${encodeURIComponent(view)}`;
}

/** Ends when a run has met the request, or when one that began after it fails. */
async function awaitRebuild(client: Client, asked: NamedView): Promise<NamedView> {
  const before = asked.running?.generation ?? asked.lastRun?.generation ?? 0;
  const bar = startProgress(`Rebuilding ${asked.name}`, 'records');
  let quietUntil = Date.now() + QUIET_MILLIS;
  try {
    for (let view = asked; view.served.rebuild < asked.asked.rebuild;) {
      const { lastRun, running, name } = view;
      if (lastRun?.error && lastRun.generation > before)
        throw new HeadraceError('run-failed', `The rebuild of ${name} failed: ${lastRun.error}`);
      if (running) bar.update(running.records, 0);
      else if (Date.now() > quietUntil) {
        tell(`No run of ${name} has started. Is the view suspended, or the operator down?`);
        quietUntil = Infinity;
      }
      await delay(POLL_MILLIS);
      view = await requestJson<NamedView>(client, pathOf(name));
      if (view.served.rebuild >= asked.asked.rebuild) return view;
    }
    return asked;
  } finally {
    bar.finish();
  }
}

function printViews(views: NamedView[], output: OutputFormat): Promise<void> {
  const rows = views.map(({ name, table, active, standby, lastRun }) => [
    name,
    table,
    active,
    standby ?? null,
    lastRun?.rows ?? null,
  ]);
  return printRows(['view', 'table', 'active', 'standby', 'rows'], rows, output);
}

/** Where nothing is running, this process makes the runs itself. */
export async function finishRebuilds(
  client: Client,
  asked: NamedView[],
  { wait, output }: RebuildOptions,
): Promise<void> {
  if (!wait) return printViews(asked, output);
  await client.startRuns?.();
  const views: NamedView[] = [];
  for (const view of asked) views.push(await awaitRebuild(client, view));
  for (const { name, lastRun } of views) {
    if (lastRun?.keptRanges)
      tell(
        `${name}: ${counted(lastRun.keptRanges, 'range')} of time kept as before, since history no longer holds all the records.`,
      );
  }
  await printViews(views, output);
}

export function addRebuildOptions(command: Command): Command {
  return addTargetOptions(command).option('--no-wait', 'only ask for it').addOption(outputOption());
}

const VIEW = ['<view>', 'the name of a BatchView, or of a table that has none'] as const;

export function addViews(program: Command): void {
  addRebuildOptions(program.command('rebuild'))
    .description('rebuild a table from all history, while its active view keeps serving')
    .argument(...VIEW)
    .action((view: string, options: RebuildOptions) =>
      withClient(options, async (client) =>
        finishRebuilds(client, [await requestJson(client, `${pathOf(view)}/rebuild`, POST)], options),
      ),
    );
  addTargetOptions(program.command('rollback'))
    .description('swap the active view and the standby')
    .argument(...VIEW)
    .addOption(outputOption())
    .action((view: string, options: TargetOptions & { output: OutputFormat }) =>
      withClient(options, async (client) =>
        printViews([await requestJson(client, `${pathOf(view)}/rollback`, POST)], options.output),
      ),
    );
}
