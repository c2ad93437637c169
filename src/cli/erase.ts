import { readFile } from 'node:fs/promises';
import { createInterface } from 'node:readline/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { Option, type Command } from 'commander';
import type { ErasureStatus } from '../backends/catalog/erase.ts';
import { HeadraceError, messageOf } from '../pipeline/errors.ts';
import { pseudonymizer } from '../pipeline/pseudonym.ts';
import { requestJson, withClient, type Client } from './client.ts';
import { counted, print, printable, tell, type OutputFormat } from './output.ts';
import { printRows } from './status.ts';
import { addRebuildOptions, type RebuildOptions } from './views.ts';

interface EraseOptions extends RebuildOptions {
  source: string;
  key?: string;
  field?: string[];
  pseudonymKeyFile?: string;
  follow?: string;
  yes?: boolean;
}

const POLL_MILLIS = 250;
const QUIET_MILLIS = 60_000;

async function confirm(source: string, key: string): Promise<void> {
  if (!process.stdin.isTTY)
    throw new HeadraceError('bad-option', 'An erasure cannot be undone. Add --yes to go ahead.');
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const question = `Erase all records of "${key}" from ${source}, and drop its tables' standby views? This cannot be undone. [y/N] `;
  const answer = await terminal
    .question(printable(question))
    .catch(() => '')
    .finally(() => terminal.close());
  if (!/^y(es)?$/i.test(answer.trim())) throw new HeadraceError('interrupted', 'Nothing was erased.');
}

/** The clear value of a pseudonym never leaves this process. */
async function storedKey(key: string, file: string | undefined): Promise<string> {
  if (file === undefined) return key;
  const secret = await readFile(file, 'utf8').catch((cause: unknown) => {
    throw new HeadraceError('bad-option', `--pseudonym-key-file: ${messageOf(cause)}`, { cause });
  });
  return pseudonymizer(secret, file)(key);
}

function tableDetail({ done, keptRanges, columns, error }: ErasureStatus['tables'][number]): string {
  if (!done) return error ? `FAILED: ${error}` : 'waiting for a rebuild';
  if (!keptRanges) return 'rebuilt, and its standby, dead letters and step state replaced';
  const left =
    columns.length > 0
      ? `rows with the key in ${columns.join(' or ')} were removed, and other totals`
      : 'rows and totals';
  return `rebuilt but for ${counted(keptRanges, 'range')} that history no longer holds, where ${left} may still include the records`;
}

function printErasure(status: ErasureStatus, output: OutputFormat): Promise<void> {
  if (output === 'json') return print(`${JSON.stringify(status, null, 2)}\n`);
  const { archive, tables, log } = status;
  const state = (done: boolean): string => (done ? 'erased' : 'pending');
  const expiry = log.expiresAt ? `its retention ends at ${log.expiresAt}` : "it goes by the topic's own retention";
  const rows = [
    archive
      ? [
          'archive',
          state(archive.done),
          archive.done ? `${counted(archive.records ?? 0, 'record')} removed` : 'waiting for the archiver',
        ]
      : ['archive', 'empty', 'nothing has been archived'],
    ...tables.map((table) => [`table ${table.table}`, state(table.done), tableDetail(table)]),
    log.holdsRecords
      ? ['log', 'masked', `Headrace no longer reads its copy, and ${expiry}`]
      : ['log', 'empty', 'it holds none of the records'],
  ];
  return printRows(['place', 'state', 'detail'], rows, output);
}

async function follow(client: Client, path: string, first: ErasureStatus): Promise<ErasureStatus> {
  await client.startRuns?.();
  let status = first;
  for (let quietUntil = Date.now() + QUIET_MILLIS, polls = 0; !status.done; polls++) {
    // A failure from before this command may yet be tried again.
    if (polls > 0 && status.tables.some(({ error }, at) => error && error !== first.tables[at]?.error)) break;
    if (Date.now() > quietUntil) {
      tell(
        'It is not finished yet. It needs the archiver, the jobs and the views to be running, and goes on without this command.',
      );
      quietUntil = Infinity;
    }
    await delay(POLL_MILLIS);
    status = await requestJson<ErasureStatus>(client, `${path}?number=${status.number}`);
  }
  return status;
}

async function erase(options: EraseOptions): Promise<void> {
  const { source, key, field: fields, follow: number, yes, wait, output } = options;
  if (key === undefined && number === undefined) throw new HeadraceError('bad-option', 'Give the --key to erase.');
  const body = key !== undefined && JSON.stringify({ key: await storedKey(key, options.pseudonymKeyFile), fields });
  if (key !== undefined && !yes) await confirm(source, key);
  const path = `/v1/sources/${encodeURIComponent(source)}/erasures`;
  await withClient(options, async (client) => {
    const asked = await (body
      ? requestJson<ErasureStatus>(client, path, {
          method: 'POST',
          headers: { 'content-type': 'application/json' },
          body,
        })
      : requestJson<ErasureStatus>(client, `${path}?number=${encodeURIComponent(number!)}`));
    if (body)
      tell(
        `This is erasure ${asked.number} of ${source}. To see it again, give --follow ${asked.number} in place of --key.`,
      );
    const status = wait ? await follow(client, path, asked) : asked;
    await printErasure(status, output);
    for (const { table, stepsStartedAt } of status.tables.filter((one) => one.stepsStartedAt)) {
      tell(
        `History begins at ${stepsStartedAt}, so the steps of ${table} have forgotten older records. Results of other people that rested on those have changed. Check them before they are used.`,
      );
    }
    if (status.archive?.records === 0) tell('The archive held no record with this key. Check how it is spelled.');
    if (wait && !status.done)
      throw new HeadraceError('run-failed', 'The erasure is not finished, since a rebuild failed.');
  });
}

export function addErase(program: Command): void {
  addRebuildOptions(program.command('erase'))
    .description("remove a person's records from the archive, the dead letters, the steps' state and all views")
    .requiredOption('--source <name>', 'the IngestSource')
    .option('--key <value>', "the value of the source's key")
    .option('--field <name...>', "the fields to look for it in, if not the source's key")
    .option('--pseudonym-key-file <file>', 'the secret by which the field is pseudonymised')
    .addOption(
      new Option('--follow <number>', 'report on an earlier erasure').conflicts(['key', 'field', 'pseudonymKeyFile']),
    )
    .option('--yes', 'do not ask first')
    .action(erase);
}
