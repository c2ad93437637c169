import { execFile } from 'node:child_process';
import { copyFile, mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { generateMessages } from './smsc/generate.js';
import { generatePosts } from './tweets/generate.js';

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const scratch = await mkdtemp(join(tmpdir(), 'headrace-'));
afterAll(() => rm(scratch, { recursive: true }));

const node = async (...args: string[]) =>
  (await promisify(execFile)(process.execPath, args, { maxBuffer: 256 * 1024 * 1024 })).stdout;
const headrace = (example: string, ...args: string[]) =>
  node(here('../dist/cli/main.js'), ...args, '--data', join(scratch, example));

async function list(example: string, ...args: string[]): Promise<Record<string, unknown>[]> {
  const lines = (await headrace(example, ...args, '-o', 'jsonl')).split('\n').slice(0, -1);
  return lines.map((line) => JSON.parse(line));
}

const textOf = (records: { line: string }[]) => records.map(({ line }) => `${line}\n`).join('');
const spell = (time: number | null) => time && new Date(time).toISOString().replace('.000', '');
const bucket = (time: number, width: number) => spell(time - (time % width));

function tally(names: string[]): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const name of names) counts[name] = (counts[name] ?? 0) + 1;
  return counts;
}

describe('smsc', () => {
  const start = '2026-03-01T11:58:00Z';
  const records = [...generateMessages({ seed: 7, count: 5000, start: Date.parse(start), rate: 20 })];
  const good = records.flatMap(({ message }) => message ?? []);
  const messages = [...new Set(good)];

  beforeAll(async () => {
    await mkdir(join(scratch, 'incoming'));
    await copyFile(here('smsc/pipeline.yaml'), join(scratch, 'smsc.yaml'));
    await writeFile(join(scratch, 'incoming', 'a.cdr'), textOf(records.slice(0, 3000)));
    await writeFile(join(scratch, 'incoming', 'b.cdr.gz'), gzipSync(textOf(records.slice(3000))));
    await headrace('smsc', 'run', join(scratch, 'smsc.yaml'), '--once');
  });

  test('the generator prints the same records for the same seed, with repeats and bad lines among them', async () => {
    const options = ['--seed', '7', '--count', '5000', '--rate', '20', '--start', start];
    expect(await node(here('smsc/generate.js'), ...options)).toBe(textOf(records));
    expect(messages.length).toBeLessThan(good.length);
    expect(good.length).toBeLessThan(records.length);
    await expect(node(here('smsc/generate.js'), '--count', 'many')).rejects.toThrow('"many" is not a whole number');
  });

  test('each party of each message has one row, with every field', async () => {
    const expected = messages.flatMap(({ sender, recipient, ...fields }) => {
      const times = (['submitted', 'centreTime', 'finalTime', 'validUntil', 'scheduled'] as const).map((name) => [
        name,
        spell(fields[name]),
      ]);
      const shared = { ...fields, ...Object.fromEntries(times) };
      return [
        { ...shared, number: recipient, direction: 'received', peer: sender },
        { ...shared, number: sender, direction: 'sent', peer: recipient },
      ];
    });
    const name = (row: Record<string, unknown>) => `${row.messageId} ${row.direction}`;
    const rows = await list('smsc', 'query', 'messages');
    expect(rows.sort((a, b) => (name(a) < name(b) ? -1 : 1))).toEqual(expected);
  });

  test('a number is looked up for a period', async () => {
    const [number, from, to] = ['009990000000', '2026-03-01T11:59:00Z', '2026-03-01T12:01:30Z'];
    const expected = messages
      .filter(({ sender, recipient }) => sender === number || recipient === number)
      .filter(({ submitted }) => submitted >= Date.parse(from) && submitted < Date.parse(to));
    const rows = await list('smsc', 'query', 'messages', '--where', `number=${number}`, '--from', from, '--to', to);
    expect(expected.length).toBeGreaterThan(1);
    expect(rows.map(({ messageId }) => messageId).sort()).toEqual(expected.map(({ messageId }) => messageId));
  });

  test('deliveries count each message once, by status, cause and minute', async () => {
    const rows = await list('smsc', 'query', 'deliveries', '--group-by', 'status,errorCause', '--interval', '1m');
    expect(Object.fromEntries(rows.map((r) => [`${r.status} ${r.errorCause} ${r.submitted}`, r.count]))).toEqual(
      tally(messages.map((m) => `${m.status} ${m.errorCause} ${bucket(m.submitted, 60_000)}`)),
    );
  });

  test('the short lines are the dead letters', async () => {
    const lines = records.flatMap(({ message }, at) => (message ? [] : at < 3000 ? at + 1 : at - 2999));
    const letters = await list('smsc', 'dead-letters', 'list', 'smsc');
    expect(new Set(letters.map(({ line }) => line))).toEqual(new Set(lines));
  });
});

describe('tweets', () => {
  const now = Date.now();
  const old = [...generatePosts({ seed: 1, count: 2000, start: now - 3 * 3_600_000, rate: 2 })];
  const sigmas = { line: JSON.stringify({ timestamp: now, tweet: '#ΚΌΣΜΟΣ #κόσμος' }), time: now };
  const recent = [
    ...generatePosts({ seed: 2, count: 8000, start: now - 400_000, rate: 20 }),
    { ...sigmas, hashtags: ['κόσμοσ', 'κόσμοσ'] },
  ];

  beforeAll(async () => {
    const file = join(scratch, 'posts.jsonl');
    await writeFile(file, textOf([...old, ...recent]));
    await headrace('tweets', 'run', here('tweets/pipeline.yaml'), '--input', `tweets=${file}`, '--once');
  });

  test.each([
    { table: 'hashtags', posts: [...old, ...recent], width: 300_000 },
    { table: 'trends', posts: recent, width: 10_000 },
  ])('$table counts what the generator put in', async ({ table, posts, width }) => {
    const rows = await list('tweets', 'query', table);
    expect(Object.fromEntries(rows.map((row) => [`${row.hashtag} ${row.posted}`, row.mentions]))).toEqual(
      tally(posts.flatMap(({ time, hashtags }) => hashtags.map((tag) => `${tag} ${bucket(time, width)}`))),
    );
  });
});
