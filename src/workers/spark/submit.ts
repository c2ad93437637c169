/** Runs spark/View.java: by the container beside this one in a pod, or else by a local spark-submit. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFile, mkdtemp, open, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HeadraceError } from '../../pipeline/errors.ts';
import { pause } from '../retry.ts';

/** What View.java reads. Names and columns are in Spark's SQL. */
export interface SparkRequest {
  tables: { name: string; schema: string; columns: string[]; files: string[] }[];
  sql: string;
  columns: string[];
  target: string;
}

export interface Submission {
  request: SparkRequest;
  settings: Record<string, string>;
  needsS3: boolean;
  /** The folder that the pod's two containers share. */
  sharedFolder?: string;
}

const APPLICATION = new URL('../../../spark/View.java', import.meta.url);
const POLL_MILLIS = 200;
const KILLED = 137;
const LONGEST_MESSAGE = 1000;

function readIfThere(folder: string, name: string): Promise<string | undefined> {
  return readFile(join(folder, name), 'utf8').catch(() => undefined);
}

/** The other half of this is spark/driver.sh. */
async function runBeside(folder: string, options: string[], signal: AbortSignal): Promise<number> {
  await writeFile(join(folder, 'options.new'), options.map((option) => `${option}\0`).join(''));
  await rename(join(folder, 'options.new'), join(folder, 'options'));
  for (; ; await pause(POLL_MILLIS, signal)) {
    signal.throwIfAborted();
    const status = await readIfThere(folder, 'status');
    if (status !== undefined) return Number(status);
  }
}

async function runLocally(folder: string, options: string[], signal: AbortSignal): Promise<number> {
  const { SPARK_HOME: home } = process.env;
  const command = home ? join(home, 'bin', 'spark-submit') : 'spark-submit';
  const local = ['--master', 'local[*]', '--conf', 'spark.driver.host=127.0.0.1'];
  const words = [...options, ...local, 'spark-internal', join(folder, 'View.java'), 'View', folder];
  const log = await open(join(folder, 'log'), 'w');
  try {
    const child = spawn(command, words, { cwd: folder, stdio: ['ignore', log.fd, log.fd], signal });
    const [status] = (await once(child, 'exit')) as [number | null];
    return status ?? KILLED;
  } catch (cause) {
    signal.throwIfAborted();
    throw new HeadraceError(
      'no-spark',
      `This view has engine: spark, and ${command} cannot be run. Install Java 17 and Spark, as by ` +
        '"pip install pyspark==3.5.7", and put spark-submit on the PATH or set SPARK_HOME.',
      { cause },
    );
  } finally {
    await log.close();
  }
}

/** Without the excerpt of the query, or the stack, that follows. */
function brief(message: string): string {
  return message
    .trim()
    .split(/\n(?:==|\s+at )/)[0]!
    .replace(/\s+/g, ' ')
    .slice(0, LONGEST_MESSAGE);
}

async function failureOf(folder: string, status: number): Promise<HeadraceError> {
  const refusal = await readIfThere(folder, 'refusal');
  if (refusal) return new HeadraceError('sql-refused', `Spark refused the view's SQL: ${brief(refusal)}`);
  const failure = await readIfThere(folder, 'failure');
  if (failure) return new HeadraceError('spark-failed', `Spark failed: ${brief(failure)}`);
  if (status === KILLED) {
    const message = "Spark's driver was killed. If it ran out of memory, raise spark.driverMemory.";
    return new HeadraceError('spark-failed', message);
  }
  const lines = ((await readIfThere(folder, 'log')) ?? '').split('\n').filter((line) => /^\S/.test(line));
  const words = lines.findLast((line) => /error|exception/i.test(line)) ?? lines.at(-1) ?? '';
  return new HeadraceError('spark-failed', `spark-submit ended with status ${status}. ${brief(words)}`.trim());
}

export async function submit(
  { request, settings, needsS3, sharedFolder }: Submission,
  signal: AbortSignal,
): Promise<void> {
  const folder = sharedFolder ?? (await mkdtemp(join(tmpdir(), 'headrace-spark-')));
  const options = Object.entries(settings).flatMap(([name, value]) => ['--conf', `${name}=${value}`]);
  options.push('--class', 'org.codehaus.janino.SimpleCompiler');
  try {
    await copyFile(APPLICATION, join(folder, 'View.java'));
    await writeFile(join(folder, 'request.json'), JSON.stringify(request));
    if (needsS3) await writeFile(join(folder, 'needs-s3'), '');
    const status = await (sharedFolder ? runBeside : runLocally)(folder, options, signal);
    if (status !== 0) throw await failureOf(folder, status);
  } finally {
    if (!sharedFolder) await rm(folder, { recursive: true, force: true });
  }
}
