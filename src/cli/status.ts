import type { Command } from 'commander';
import type { PipelineStatus } from '../workers/serve/pipeline-status.ts';
import { toCsv, toJsonLines } from '../workers/serve/render.ts';
import { addTargetOptions, get, withClient, type TargetOptions } from './client.ts';
import { counted, formatTable, outputOption, print, type OutputFormat } from './output.ts';

const NAMES = ['kind', 'name', 'lag', 'deadLetters', 'detail'];

type Line = [kind: string, name: string, lag: number | null, deadLetters: number | null, detail: string];

function describeSource({ type, partitions, files }: PipelineStatus['sources'][number]): string {
  return [
    type,
    partitions === null ? 'its topic is missing' : counted(partitions, 'partition'),
    ...(type === 'files' || files.finished > 0 ? [`${counted(files.finished, 'file')} read`] : []),
    ...(files.partial > 0 ? [`${files.partial} partly read`] : []),
    ...files.held.map(({ path, reason }) => `HELD ${path}: ${reason}`),
  ].join(', ');
}

function linesOf({ sources, jobs, tables }: PipelineStatus): Line[] {
  return [
    ...sources.map((source): Line => ['IngestSource', source.name, null, null, describeSource(source)]),
    ...jobs.map(({ name, source, table, lag, deadLetters, stalled }): Line => {
      return ['StreamJob', name, lag, deadLetters, stalled ? `STALLED: ${stalled}` : `${source} to ${table}`];
    }),
    ...tables.map(({ name, columns }): Line => {
      return ['ServingTable', name, null, null, columns.map((column) => column.name).join(', ') || 'no job feeds it'];
    }),
  ];
}

export function formatStatus(status: PipelineStatus, output: OutputFormat): string {
  if (output === 'json') return `${JSON.stringify(status, null, 2)}\n`;
  const lines = linesOf(status);
  if (output === 'table') {
    const rows = lines.map((line) => line.map((cell) => cell?.toLocaleString('en') ?? ''));
    return formatTable(['KIND', 'NAME', 'LAG', 'DEAD LETTERS', 'DETAIL'], rows, [false, false, true, true]);
  }
  const page = { names: NAMES, rows: lines.map((line) => line.map((cell) => JSON.stringify(cell))) };
  return output === 'csv' ? toCsv(page) : toJsonLines(page);
}

export function addStatus(program: Command): void {
  addTargetOptions(program.command('status'))
    .description("show each source, job and table, with the jobs' lag and dead letters")
    .addOption(outputOption())
    .action((options: TargetOptions & { output: OutputFormat }) =>
      withClient(options, async (client) => {
        const status = (await (await get(client, '/v1/pipeline')).json()) as PipelineStatus;
        await print(formatStatus(status, options.output));
      }),
    );
}
