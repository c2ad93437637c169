import type { Command } from 'commander';
import type { PipelineStatus } from '../workers/serve/pipeline-status.ts';
import { toCsv, toJsonLines } from '../workers/query/render.ts';
import { addTargetOptions, get, withClient, type TargetOptions } from './client.ts';
import { counted, formatTable, outputOption, print, type OutputFormat } from './output.ts';

const NAMES = ['kind', 'name', 'lag', 'deadLetters', 'detail'];

type Line = [kind: string, name: string, lag: number | null, deadLetters: number | null, detail: string];

function describeSource({ type, partitions, files, trouble, archive }: PipelineStatus['sources'][number]): string {
  return [
    type,
    partitions === null ? 'its topic is missing' : counted(partitions, 'partition'),
    ...(type === 'files' || files.finished > 0 ? [`${counted(files.finished, 'file')} read`] : []),
    ...(files.partial > 0 ? [`${files.partial} partly read`] : []),
    ...(archive ? [`${counted(archive.records, 'record')} archived`] : []),
    ...(archive?.stalled ? [`ARCHIVE STALLED: ${archive.stalled}`] : []),
    ...(trouble ? [`NOT READING: ${trouble}`] : []),
    ...files.held.map(({ path, reason }) => `HELD ${path}: ${reason}`),
    ...(files.damaged ?? []).map(({ path, reason }) => `DAMAGED ${path}: ${reason}`),
    ...(files.unlisted ? [`${files.unlisted} more held or damaged`] : []),
  ].join(', ');
}

function describeView({ active, standby, running, lastRun, nextRun }: PipelineStatus['views'][number]): string {
  return [
    active === null ? 'no view is active' : `view ${active} is active`,
    ...(standby ? [`${standby} is standby`] : []),
    ...(running ? [`running since ${running.startedAt}`] : []),
    ...(lastRun && !lastRun.error
      ? [`last run wrote ${counted(lastRun.rows, 'row')} in ${(lastRun.durationMillis / 1000).toFixed(1)} s`]
      : []),
    ...(lastRun?.keptRanges ? [`${counted(lastRun.keptRanges, 'range')} kept`] : []),
    ...(nextRun ? [`next run at ${nextRun}`] : []),
    ...(lastRun?.error ? [`FAILED: ${lastRun.error}`] : []),
  ].join(', ');
}

function linesOf({ sources, jobs, tables, views }: PipelineStatus): Line[] {
  return [
    ...sources.map((source): Line => ['IngestSource', source.name, null, null, describeSource(source)]),
    ...jobs.map(({ name, source, table, lag, deadLetters, stalled, watermark }): Line => {
      const detail = `${source} to ${table}${watermark ? `, watermark ${watermark}` : ''}`;
      return ['StreamJob', name, lag, deadLetters, stalled ? `STALLED: ${stalled}` : detail];
    }),
    ...tables.map(({ name, columns }): Line => {
      return ['ServingTable', name, null, null, columns.map((column) => column.name).join(', ') || 'nothing feeds it'];
    }),
    ...views.map((view): Line => ['BatchView', view.name, null, null, describeView(view)]),
  ];
}

/** For a few rows of the command's own. */
export function printRows(names: string[], rows: (string | number | null)[][], output: OutputFormat): Promise<void> {
  const page = { names, rows: rows.map((row) => row.map((cell) => JSON.stringify(cell))) };
  if (output === 'json') return print(`[${toJsonLines(page).trimEnd().replaceAll('\n', ',\n')}]\n`);
  if (output !== 'table') return print(output === 'csv' ? toCsv(page) : toJsonLines(page));
  const titles = names.map((name) => name.replace(/[A-Z]/g, ' $&').toUpperCase());
  const numeric = names.map((_, at) => rows.some((row) => typeof row[at] === 'number'));
  return print(
    formatTable(
      titles,
      rows.map((row) => row.map((cell) => cell?.toLocaleString('en') ?? '')),
      numeric,
    ),
  );
}

export function printStatus(status: PipelineStatus, output: OutputFormat): Promise<void> {
  return output === 'json' ? print(`${JSON.stringify(status, null, 2)}\n`) : printRows(NAMES, linesOf(status), output);
}

export function addStatus(program: Command): void {
  addTargetOptions(program.command('status'))
    .description("show each source, job, table and view, with the jobs' lag and dead letters")
    .addOption(outputOption())
    .action((options: TargetOptions & { output: OutputFormat }) =>
      withClient(options, async (client) => {
        const status = (await (await get(client, '/v1/pipeline')).json()) as PipelineStatus;
        await printStatus(status, options.output);
      }),
    );
}
