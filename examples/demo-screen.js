// @ts-check
// What the demo prints.
import { relative } from 'node:path';
import stringWidth from 'string-width';
import { numberOf } from './smsc/generate.js';

/**
 * @typedef {object} Results
 * @property {{ hashtag: string, mentions: number }[]} trends
 * @property {{ status: string, errorCause: string | null, count: number }[]} deliveries
 */

const LOG_PERIOD_MILLIS = 10_000;

/** @param {{ url: string, main: string, scratch: string, rates: { posts: number, messages: number }, takenPort: number }} demo */
export function introduction({ url, main, scratch, rates, takenPort }) {
  const path = relative(process.cwd(), main);
  const headrace = `node ${/^[\w./\\-]+$/.test(path) ? path : `"${path}"`}`;
  return `
Headrace is running at ${url}${takenPort ? ` (port ${takenPort} was taken)` : ''}

Open that address for the dashboard. Look up the number ${numberOf(0)} in messages, or watch trends.

Each second it gets ${rates.posts} generated posts over HTTP and ${rates.messages} SMS records in files.
Ctrl-C ends it, and removes ${scratch}.

Try these in another terminal, in this folder:
  ${headrace} query hashtags --url ${url} --where hashtag=football
  ${headrace} query messages --url ${url} --where number=${numberOf(0)} -o jsonl
  ${headrace} dead-letters list smsc --url ${url}
  ${headrace} status --url ${url}
  curl '${url}/v1/tables/trends/rows?interval=all&orderBy=-mentions&limit=3'
`;
}

/** @type {(count: number, label: string) => string} */
const entry = (count, label) => `${count.toLocaleString('en').padStart(8)}  ${label}`;

/** @param {Results} results */
function linesOf({ trends, deliveries }) {
  const left = ['Top hashtags, last 10 minutes', ...trends.map((row) => entry(row.mentions, `#${row.hashtag}`))];
  const right = [
    'SMS deliveries, last 10 minutes',
    ...deliveries.map((row) => entry(row.count, `${row.status} ${row.errorCause ?? ''}`)),
  ];
  return Array.from({ length: Math.max(left.length, right.length) }, (_, at) => {
    const start = left[at] ?? '';
    return `${start}${' '.repeat(Math.max(1, 33 - stringWidth(start)))}${right[at] ?? ''}`.trimEnd();
  });
}

/**
 * Redraws in place on a terminal. Elsewhere it adds a plain copy now and then, once both examples have results.
 * @param {NodeJS.WriteStream} output
 * @returns {(results: Results) => void}
 */
export function resultsPrinter(output) {
  let drawnRows = 0;
  let printedAt = -Infinity;
  return (results) => {
    const lines = linesOf(results);
    if (output.isTTY && process.env.TERM !== 'dumb') {
      output.moveCursor(0, -drawnRows);
      output.cursorTo(0);
      output.clearScreenDown();
      output.write(`${lines.join('\n')}\n`);
      drawnRows = lines.reduce((sum, line) => sum + Math.ceil(stringWidth(line) / (output.columns || 80)), 0);
    } else if (results.trends.length && results.deliveries.length && Date.now() - printedAt >= LOG_PERIOD_MILLIS) {
      output.write(`${lines.join('\n')}\n\n`);
      printedAt = Date.now();
    }
  };
}
