import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { avroPosts, exampleResources, mentionsIn, sftpExample, socialExample } from './example-inputs.ts';
import { startOpenSsh } from './openssh.ts';
import { until } from './rig.ts';
import { startJetstream } from './social-servers.ts';
import { commandIn, scratch } from '../support/command.ts';

const yamlOf = (resources: object[]) => resources.map((resource) => JSON.stringify(resource)).join('\n---\n');

test('smsc fetches its files from an SFTP server, and moves them', async () => {
  const server = await startOpenSsh();
  onTestFinished(() => server.close());
  const { resources, rowsByStatus } = await sftpExample(server);
  const { run, rows } = commandIn(
    scratch({ 'all.yaml': yamlOf([...(await exampleResources('smsc/pipeline.yaml')), ...resources]) }),
  );
  await run('run all.yaml --once');
  const counted = await rows('query messages --group-by status --interval all');
  expect(Object.fromEntries(counted.map(({ status, count }) => [status, count]))).toEqual(rowsByStatus);
  expect(await readdir(join(server.home, 'collected'))).toEqual(['a.cdr', 'b.cdr.gz']);
});

test('tweets counts the hashtags of an Avro file and of a social stream together', async () => {
  const [stream, { file, mentions }] = [await startJetstream(), avroPosts()];
  onTestFinished(() => stream.close());
  const parts = [
    exampleResources('tweets/pipeline.yaml'),
    exampleResources('tweets/avro/source.yaml'),
    socialExample(stream.settings.endpoint!),
  ];
  const folder = scratch({ 'all.yaml': yamlOf((await Promise.all(parts)).flat()), 'posts.avro': file });
  const { url } = await commandIn(folder).serve('all.yaml --input tweets-avro=posts.avro');
  await until(() => expect(stream.listeners.size).toBe(1));
  stream.publish('An #Eclipse', 'the #eclipse again');
  await until(async () => {
    const { rows } = await (await fetch(`${url}/v1/tables/hashtags/rows?interval=all`)).json();
    expect(mentionsIn(rows)).toEqual({ ...mentions, eclipse: 2 });
  });
});
