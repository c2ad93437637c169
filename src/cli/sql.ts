import type { Command } from 'commander';
import { COMPLETE_SINCE_HEADER } from '../workers/history/sql-header.ts';
import { addTargetOptions, problemOf, withClient, type TargetOptions } from './client.ts';
import { outputOption, tell, type OutputFormat } from './output.ts';
import { formatToAsk, printTexts } from './pages.ts';

type SqlOptions = TargetOptions & { asOf?: string; output: OutputFormat };

async function sql(query: string, options: SqlOptions): Promise<void> {
  const parameters = new URLSearchParams({ format: formatToAsk(options.output) });
  if (options.asOf !== undefined) parameters.set('asOf', options.asOf);
  await withClient(options, async (client) => {
    const response = await client.request(`/v1/sql?${parameters.toString()}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ sql: query }),
    });
    if (!response.ok) throw await problemOf(response);
    await printTexts([await response.text()], options);
    const since = response.headers.get(COMPLETE_SINCE_HEADER);
    if (since !== null) tell(`Some records that arrived before ${since} are no longer held.`);
  });
}

export function addSql(program: Command): void {
  addTargetOptions(program.command('sql'))
    .description("run a SELECT in which each source's history is a table")
    .argument('<query>', 'the SQL; put -- before one that starts with a dash')
    .option('--as-of <time>', 'use only the records that had arrived by then, such as 2026-03-01T14:30:00Z')
    .addOption(outputOption())
    .action(sql);
}
