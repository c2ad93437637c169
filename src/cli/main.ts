#!/usr/bin/env node
/** The `headrace` command, and the image's entry point. */
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { HeadraceError } from '../pipeline/errors.ts';
import { addDeadLetters } from './dead-letters.ts';
import { addErase } from './erase.ts';
import { addInit } from './init.ts';
import { addOperator } from './operator.ts';
import { tell } from './output.ts';
import { addParse } from './parse.ts';
import { addQuery } from './query.ts';
import { addRun } from './run.ts';
import { addSend } from './send.ts';
import { addSql } from './sql.ts';
import { addStatus } from './status.ts';
import { addTest } from './test.ts';
import { addValidate } from './validate.ts';
import { addViews } from './views.ts';
import { addWorker } from './worker.ts';

const COMMANDS = [
  addInit,
  addRun,
  addQuery,
  addValidate,
  addTest,
  addParse,
  addSend,
  addSql,
  addStatus,
  addViews,
  addDeadLetters,
  addErase,
  addOperator,
  addWorker,
];

const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
const { version, description } = JSON.parse(manifest) as { version: string; description: string };
const program = new Command('headrace').description(description).version(version);
for (const add of COMMANDS) add(program);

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
