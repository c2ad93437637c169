// @ts-check
// What the examples' generators share: seeded randomness, and their command line.
import { realpathSync } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

/**
 * @typedef {object} Schedule The same schedule always gives the same records.
 * @property {number} seed
 * @property {number} count May be Infinity.
 * @property {number} start The time of the first record, in milliseconds since 1970.
 * @property {number} rate Records in a second of event time.
 * @property {string} [form] For a generator that can spell its records in several ways.
 */

/**
 * A counter run through a 32-bit integer hash.
 * @param {number} seed
 */
export function seededRandom(seed) {
  let counter = Math.imul(seed, 0x2c1b3c6d);
  /** From 0 up to, but not including, 1. */
  const fraction = () => {
    let bits = (counter = (counter + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
  /** @type {(limit: number) => number} */
  const below = (limit) => Math.floor(fraction() * limit);
  /** @type {<T>(choices: readonly T[]) => T} */
  const pick = (choices) => /** @type {(typeof choices)[number]} */ (choices[below(choices.length)]);
  return { fraction, below, pick };
}

/** @typedef {ReturnType<typeof seededRandom>} Random */

const USAGE = `Writes generated records to standard output.

  --count N     how many (default: 10000)
  --seed N      the same seed and start give the same records (default: 1)
  --rate N      records in a second of event time (default: 100)
  --start TIME  the time of the first, such as 2026-03-01T12:00:00Z (default: such that the last is now)`;

/**
 * @param {readonly string[]} forms
 * @returns {Schedule | undefined} Undefined when help is asked for.
 */
function readSchedule(forms) {
  const text = /** @type {const} */ ({ type: 'string' });
  const { values } = parseArgs({
    options: { count: text, seed: text, rate: text, start: text, form: text, help: { type: 'boolean', short: 'h' } },
  });
  if (values.help) return undefined;
  /** @type {(name: 'count' | 'seed' | 'rate', otherwise: number, least: number) => number} */
  const whole = (name, otherwise, least) => {
    const given = values[name] ?? String(otherwise);
    if (/^\d+$/.test(given) && Number(given) >= least) return Number(given);
    throw new Error(`--${name}: "${given}" is not a whole number from ${least} up.`);
  };
  const [count, seed, rate] = [whole('count', 10_000, 0), whole('seed', 1, 0), whole('rate', 100, 1)];
  const start = values.start === undefined ? Date.now() - Math.ceil((count * 1000) / rate) : Date.parse(values.start);
  if (Number.isNaN(start)) throw new Error(`--start: "${values.start}" is not a time such as 2026-03-01T12:00:00Z.`);
  const { form = forms[0] } = values;
  if (form !== undefined && !forms.includes(form)) throw new Error(`--form: there is no "${form}" here.`);
  return { count, seed, rate, start, form };
}

/** @param {Iterable<{ line: string }>} records */
function* chunksOf(records) {
  let chunk = '';
  for (const { line } of records) {
    chunk += `${line}\n`;
    if (chunk.length < 65_536) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
}

/**
 * Runs the command line, unless the module was only imported.
 * @param {string} moduleUrl
 * @param {(schedule: Schedule) => Iterable<{ line: string }>} generate
 * @param {readonly string[]} [forms] The first is the default.
 */
export async function runIfMain(moduleUrl, generate, forms = []) {
  const usage = forms.length > 0 ? `${USAGE}\n  --form FORM   ${forms.join(', ')} (default: ${forms[0]})` : USAGE;
  try {
    if (realpathSync(process.argv[1] ?? '') !== fileURLToPath(moduleUrl)) return;
  } catch {
    return;
  }
  try {
    const schedule = readSchedule(forms);
    if (schedule) await pipeline(Readable.from(chunksOf(generate(schedule))), process.stdout);
    else console.log(usage);
  } catch (thrown) {
    const error = /** @type {NodeJS.ErrnoException} */ (thrown);
    if (error.code === 'EPIPE') return;
    console.error(`${error.message}\n\n${usage}`);
    process.exitCode = 2;
  }
}
