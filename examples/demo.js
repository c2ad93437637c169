// @ts-check
// `npm start`: runs both examples on generated live data, in a scratch folder that is removed at the end.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFile, mkdir, mkdtemp, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { openBrowser } from './demo-browser.js';
import { withOutages, withSurges } from './demo-events.js';
import { introduction, resultsPrinter } from './demo-screen.js';
import { generateMessages } from './smsc/generate.js';
import { generatePosts } from './tweets/generate.js';

const RATES = { posts: 200, messages: 50 };
const TICK_MILLIS = 1000;
/** The data starts this long ago, so that the first results have something to show, a dead letter included. */
const HEAD_START_MILLIS = 180_000;
/** After the machine has slept, the feed catches up in steps of this many seconds of data. */
const LONGEST_STEP_SECONDS = 60;

const here = (/** @type {string} */ path) => fileURLToPath(new URL(path, import.meta.url));
const MAIN = here('../dist/cli/main.js');

/** @type {(port: number) => Promise<boolean>} */
function isFree(port) {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

/** @type {(data: string, signal: AbortSignal) => Promise<string>} */
async function waitForUrl(data, signal) {
  for (; ; await delay(100, undefined, { signal })) {
    const text = await readFile(join(data, 'address.json'), 'utf8').catch(() => undefined);
    if (text) return JSON.parse(text).url;
  }
}

/**
 * Returns a function that gives the lines which have come due since it was last called.
 * @param {(schedule: import('./generator.js').Schedule) => Iterator<{ line: string }>} generate
 * @param {number} rate
 */
function liveFeed(generate, rate) {
  const start = Date.now() - HEAD_START_MILLIS;
  const records = generate({ seed: 1, count: Infinity, start, rate });
  let given = 0;
  return () => {
    const due = Math.min(Math.floor(((Date.now() - start) * rate) / 1000), given + rate * LONGEST_STEP_SECONDS);
    let text = '';
    for (; given < due; given++) text += `${records.next().value.line}\n`;
    return text;
  };
}

/** @type {(url: string, signal: AbortSignal, body?: string) => Promise<any>} */
async function call(url, signal, body) {
  // A signal of its own, since fetch leaves a listener on the one that it is given.
  const response = await fetch(url, { method: body ? 'POST' : 'GET', body, signal: AbortSignal.any([signal]) });
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${await response.text()}`);
  return response.json();
}

/** @type {(url: string, incoming: string, signal: AbortSignal) => Promise<never>} */
async function feedAndShow(url, incoming, signal) {
  const [posts, messages] = [
    liveFeed(withSurges(generatePosts), RATES.posts),
    liveFeed(withOutages(generateMessages), RATES.messages),
  ];
  const print = resultsPrinter(process.stdout);
  const top = async (/** @type {string} */ table, /** @type {string} */ query) => {
    const from = new Date(Date.now() - 10 * 60_000).toISOString();
    return (await call(`${url}/v1/tables/${table}/rows?from=${from}&interval=all&limit=8&${query}`, signal)).rows;
  };
  for (let tick = 0; ; tick++) {
    const body = posts();
    if (body) await call(`${url}/v1/sources/tweets/records`, signal, body);
    if (tick % 2 === 0) {
      await writeFile(join(incoming, 'next.part'), messages());
      await rename(join(incoming, 'next.part'), join(incoming, `${String(tick).padStart(8, '0')}.cdr`));
    }
    await delay(TICK_MILLIS, undefined, { signal });
    print({
      trends: await top('trends', 'orderBy=-mentions'),
      deliveries: await top('deliveries', 'groupBy=status,errorCause&orderBy=-count'),
    });
  }
}

/** @type {(scratch: string, wantedPort: number, opens: boolean, stop: AbortController) => Promise<void>} */
async function runIn(scratch, wantedPort, opens, stop) {
  // A source's folder lies beside its YAML, so the YAML is run from the scratch folder.
  const [data, incoming, smsc] = [join(scratch, 'data'), join(scratch, 'incoming'), join(scratch, 'smsc.yaml')];
  await Promise.all([mkdir(incoming), copyFile(here('smsc/pipeline.yaml'), smsc)]);
  const port = (await isFree(wantedPort)) ? wantedPort : 0;
  const command = [MAIN, 'run', smsc, here('tweets/pipeline.yaml'), '--data', data, '--port', String(port)];
  const child = spawn(process.execPath, command, { stdio: ['ignore', 'ignore', 'pipe'] });
  let lastWords = '';
  child.stderr.setEncoding('utf8').on('data', (text) => (lastWords = (lastWords + text).slice(-4000)));
  const ended = once(child, 'close').then(() => stop.abort(new Error(`headrace run has ended.\n${lastWords}`)));
  try {
    const url = await waitForUrl(data, stop.signal);
    console.log(
      introduction({ url, main: MAIN, scratch, rates: RATES, takenPort: port === wantedPort ? 0 : wantedPort }),
    );
    if (opens) openBrowser(url);
    await feedAndShow(url, incoming, stop.signal);
  } catch (error) {
    // A request may fail just before we hear of the signal or the exit that caused it.
    await delay(TICK_MILLIS, undefined, { signal: stop.signal }).catch(() => undefined);
    if (stop.signal.reason !== 'asked') throw stop.signal.reason ?? error;
  } finally {
    // The data is about to be deleted, so there is nothing to finish.
    child.kill('SIGKILL');
    await ended;
  }
}

async function main() {
  const { port, 'no-open': noOpen } = parseArgs({
    options: { port: { type: 'string', default: '8080' }, 'no-open': { type: 'boolean' } },
  }).values;
  if (!/^\d+$/.test(port) || Number(port) > 65535) throw new Error(`--port: "${port}" is not from 0 to 65535.`);
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stop.abort('asked'));
  process.stdout.on('error', () => stop.abort('asked'));
  const scratch = await mkdtemp(join(tmpdir(), 'headrace-demo-'));
  try {
    await runIn(scratch, Number(port), !noOpen, stop);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

await main().catch((/** @type {Error} */ error) => {
  console.error(error.message);
  process.exitCode = 1;
});
