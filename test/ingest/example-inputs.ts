/** The further sources of the smsc and tweets examples, aimed at test servers, with their inputs and right answers. */
import { execFileSync } from 'node:child_process';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parseAllDocuments } from 'yaml';
import { generateMessages } from '../../examples/smsc/generate.js';
import { generatePosts } from '../../examples/tweets/generate.js';
import { ROOT } from '../support/command.ts';
import type { startOpenSsh } from './openssh.ts';

const textOf = (records: { line: string }[]) => records.map(({ line }) => `${line}\n`).join('');

function tally(names: string[]): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const name of names) counts[name] = (counts[name] ?? 0) + 1;
  return counts;
}

export async function exampleResources(path: string) {
  return parseAllDocuments(await readFile(join(ROOT, 'examples', path), 'utf8')).map((document) => document.toJS());
}

/** Puts two files on the server. */
export async function sftpExample({ host, port, home, hostKeys, logins }: Awaited<ReturnType<typeof startOpenSsh>>) {
  const [source, ...jobs] = await exampleResources('smsc/sftp/source.yaml');
  Object.assign(source.spec.files.sftp, { host, port, hostKeys: [hostKeys.ed25519.publicKey] });
  const secret = { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'smsc-login' }, stringData: logins.key };
  const records = [...generateMessages({ seed: 3, count: 2000, start: Date.now() - 200_000, rate: 20 })];
  await mkdir(join(home, 'outgoing'));
  await writeFile(join(home, 'outgoing/a.cdr'), textOf(records.slice(0, 1000)));
  await writeFile(join(home, 'outgoing/b.cdr.gz'), gzipSync(textOf(records.slice(1000))));
  const messages = [...new Set(records.flatMap(({ message }) => message ?? []))];
  return {
    resources: [secret, source, ...jobs],
    rowsByStatus: tally(messages.flatMap(({ status }) => [status, status])),
  };
}

export function avroPosts() {
  const posts = [...generatePosts({ seed: 3, count: 300, start: Date.now() - 60_000, rate: 10 })];
  const file = execFileSync(process.execPath, [join(ROOT, 'examples/tweets/avro/encode.js')], { input: textOf(posts) });
  return { file, mentions: tally(posts.flatMap(({ hashtags }) => hashtags)) };
}

export async function socialExample(endpoint: string) {
  const resources = await exampleResources('tweets/social/source.yaml');
  resources[0].spec.social.endpoint = endpoint;
  return resources;
}

export const mentionsIn = (rows: Record<string, unknown>[]) =>
  Object.fromEntries(rows.map((row) => [row.hashtag, row.mentions]));
