#!/usr/bin/env node
/** The `headrace` command, and the image's entry point. */
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { HeadraceError } from '../pipeline/errors.ts';
import { tell } from './output.ts';

type Add = (program: Command) => void;

/** By the command that each adds, or the first of them. */
const COMMANDS: Record<string, () => Promise<Add>> = {
  init: async () => (await import('./init.ts')).addInit,
  run: async () => (await import('./run.ts')).addRun,
  query: async () => (await import('./query.ts')).addQuery,
  validate: async () => (await import('./validate.ts')).addValidate,
  test: async () => (await import('./test.ts')).addTest,
  parse: async () => (await import('./parse.ts')).addParse,
  send: async () => (await import('./send.ts')).addSend,
  sql: async () => (await import('./sql.ts')).addSql,
  status: async () => (await import('./status.ts')).addStatus,
  rebuild: async () => (await import('./views.ts')).addViews,
  'dead-letters': async () => (await import('./dead-letters.ts')).addDeadLetters,
  erase: async () => (await import('./erase.ts')).addErase,
  operator: async () => (await import('./operator.ts')).addOperator,
  worker: async () => (await import('./worker.ts')).addWorker,
};

const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
const { version, description } = JSON.parse(manifest) as { version: string; description: string };
const program = new Command('headrace').description(description).version(version);
// A command loads only its own code, which saves time, and memory in every pod.
const named = Object.entries(COMMANDS).find(([name]) => name === process.argv[2]);
for (const load of named ? [named[1]] : Object.values(COMMANDS)) (await load())(program);

// A reader such as head may close the pipe once it has enough.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof HeadraceError)) throw error;
  tell(error.message);
  process.exitCode = 1;
}

// The Cassandra driver can leave a connection open when it is closed while it reconnects, which would keep us alive.
const EXIT_GRACE_MILLIS = 1000;
process.stdout.write('', () => setTimeout(() => process.exit(), EXIT_GRACE_MILLIS).unref());
