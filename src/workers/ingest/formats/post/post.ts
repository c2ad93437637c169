/** Social posts. Each becomes a JSON record of the same fields, with the network's own object under `raw`. */
import { isUtf8 } from 'node:buffer';
import { parse as parseExactly, stringify as stringifyExactly } from 'lossless-json';
import { messageOf } from '../../../../pipeline/errors.ts';
import { MAX_PAGE_BYTES } from '../limits.ts';
import { sizedRecord } from '../batching.ts';
import { cutText } from '../cutter.ts';
import { JsonCutter } from '../json-cutter.ts';
import type { Batch, FormatReader, RawRecord } from '../reader.ts';
import { readText } from '../text.ts';
import { bluesky } from './bluesky.ts';
import { mastodon } from './mastodon.ts';
import { CONTROL, isMessage, type Findings, type Message, type Post } from './message.ts';
import { twitter } from './twitter.ts';

const NETWORKS = [bluesky, mastodon, twitter];
const NO_POST = 'This is no post of X, Mastodon or Bluesky. For other JSON, use the format json.';
/** Keys that plain JSON with an id and a text would not have. */
const SIGNS = /"(id_str|screen_name|edit_history_tweet_ids|author_id|matching_rules|acct|time_us|indexedAt)\\?"\s*:/;
/** Its captures are mostly likes and follows, so their beginning may hold no post. */
const JETSTREAM = /^\s*\{\s*"did"\s*:\s*"did:[^"]*"\s*,\s*"time_us"/;

function findingsOf(message: unknown): Findings {
  for (const network of isMessage(message) ? NETWORKS : []) {
    const findings = network(message as Message);
    if (findings) return findings;
  }
  return [undefined];
}

/** A time that cannot be read stays as it is, so that the dead letter shows it. */
function utcTime(time: Post['time']): string | null {
  if (time === undefined) return null;
  const hasZone = typeof time === 'number' || /(Z|[+-]\d\d:?\d\d( \d{4})?)$/.test(time);
  const date = new Date(time);
  return hasZone && !Number.isNaN(date.getTime()) ? date.toISOString().replace('.000Z', 'Z') : String(time);
}

function postJson({ id, time, userId, username, text, lang, isRepost }: Post, raw: string): Buffer {
  const fields = { id, time: utcTime(time), userId, username, text, lang, isRepost };
  const json = JSON.stringify(fields, (_, value: unknown) => value ?? null);
  return Buffer.from(`${json.slice(0, -1)},"raw":${raw}}`);
}

/** A record without its `raw`. No text before that can hold these bytes, since its quotes are escaped. */
export function postFields(record: Buffer): string {
  return `${record.toString('utf8', 0, record.indexOf(',"raw":'))}}`;
}

/** The exact parser is several times slower, so it is used only where a long number would be read or written again. */
function parse(text: string): { findings: Findings; rawOf: (post: Post) => string } {
  const message: unknown = JSON.parse(text);
  const findings = findingsOf(message);
  const isSafe = (post: Findings[number]): boolean =>
    typeof post !== 'object' || (post.raw === message && (typeof post.raw.id !== 'number' || 'id_str' in post.raw));
  const isExact = findings.every(isSafe) || !/[:,[]\s*-?\d{16}/.test(text);
  return {
    findings: isExact ? findings : findingsOf(parseExactly(text)),
    rawOf: ({ raw }) => (raw === message ? text : stringifyExactly(raw)!),
  };
}

function addPosts(batch: Batch & { skipped: number }, message: RawRecord): void {
  const { bytes, line, open } = message;
  const reject = (fault: string): void => void batch.records.push({ ...sizedRecord(bytes, line, fault), open });
  if (message.fault !== undefined) return void batch.records.push(message);
  if (!isUtf8(bytes)) return reject('The message is not UTF-8. Set format.encoding.');
  try {
    const { findings, rawOf } = parse(bytes.toString());
    for (const post of findings) {
      if (post === CONTROL) batch.skipped++;
      else if (post) batch.records.push(sizedRecord(postJson(post, rawOf(post)), line));
    }
    if (findings.includes(undefined))
      reject(findings.length > 1 ? 'The page holds something that is no post.' : NO_POST);
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
    reject(
      `The message ${error instanceof SyntaxError ? 'is not valid JSON' : 'cannot be read'}: ${messageOf(error)}.`,
    );
  }
}

function postsIn(messages: RawRecord[]): Batch {
  const batch = { layout: { type: 'json' } as const, records: [], skipped: 0 };
  for (const message of messages) addPosts(batch, message);
  return batch;
}

/** The posts of one JSON message. A control message gives none, and counts as `skipped`. */
export function readPostMessage(bytes: Buffer): Batch {
  return postsIn([{ bytes, line: 1 }]);
}

export const post: FormatReader = {
  recognises({ text }) {
    if (!/^\s*[[{]/.test(text) || !SIGNS.test(text)) return false;
    const messages: RawRecord[] = [];
    new JsonCutter().cut(Buffer.from(text), true, messages);
    // A page may be longer than the beginning that is looked at.
    if (messages[0]?.fault !== undefined) return /^\s*\{\s*"(data|statuses|feed|posts)"/.test(text);
    return JETSTREAM.test(text) || postsIn(messages).records.some(({ fault }) => fault === undefined);
  },

  async *read(input, { format }) {
    const text = await readText(input, format.encoding);
    for await (const messages of cutText(text, new JsonCutter(MAX_PAGE_BYTES))) {
      if (messages.length > 0) yield { ...postsIn(messages), note: text.note };
    }
  },
};
