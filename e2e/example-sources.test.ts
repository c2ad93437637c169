import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { avroPosts, exampleResources, mentionsIn, sftpExample, socialExample } from '../test/ingest/example-inputs.ts';
import { startOpenSsh } from '../test/ingest/openssh.ts';
import { startJetstream } from '../test/ingest/social-servers.ts';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import { relayToPods } from './relay.ts';

const hasNode = inject('cluster').node !== undefined;

/** Few pods, since the node is small: one table of the example, and the jobs of other sources that feed it. */
async function tableOf(example: string, table: string, others: { kind: string; spec?: { table?: string } }[]) {
  const own = (await exampleResources(`${example}/pipeline.yaml`)).filter(
    ({ kind, metadata }) => kind === 'ServingTable' && metadata.name === table,
  );
  return [...own, ...others.filter(({ kind, spec }) => kind !== 'StreamJob' || spec?.table === table)];
}

describe.runIf(hasNode)('the smsc example', () => {
  const namespace = useNamespace();

  test('fetches its files from an OpenSSH server, and moves them', async () => {
    const server = await startOpenSsh();
    onTestFinished(() => server.close());
    const { resources, rowsByStatus } = await sftpExample({ ...server, ...(await relayToPods(server.port)) });
    await namespace.apply(...(await tableOf('smsc', 'messages', resources)));
    await namespace.ready();
    const counted = async () =>
      Object.fromEntries(
        (await namespace.rows('messages', 'groupBy=status&interval=all')).map((row) => [row.status, row.count]),
      );
    await expect.poll(counted, EVENTUALLY).toEqual(rowsByStatus);
    await expect.poll(() => readdir(join(server.home, 'collected')), EVENTUALLY).toEqual(['a.cdr', 'b.cdr.gz']);
  });
});

describe.runIf(hasNode)('the tweets example', () => {
  const namespace = useNamespace();

  test('counts an Avro file and a social stream, and what was posted while its collector was replaced', async () => {
    const [stream, { file, mentions }] = [await startJetstream(), avroPosts()];
    onTestFinished(() => stream.close());
    const { host, port } = await relayToPods(Number(stream.address.split(':')[1]));
    const sources = [
      ...(await exampleResources('tweets/avro/source.yaml')),
      ...(await socialExample(`ws://${host}:${port}`)),
    ];
    await namespace.apply(...(await tableOf('tweets', 'hashtags', sources)));
    await namespace.ready();
    await namespace.send('tweets-avro', file);
    await expect.poll(() => stream.listeners.size, EVENTUALLY).toBe(1);
    stream.publish('An #Eclipse');
    const counted = async () => mentionsIn(await namespace.rows('hashtags', 'interval=all'));
    await expect.poll(counted, EVENTUALLY).toEqual({ ...mentions, eclipse: 1 });

    await namespace.kubectl(['delete', 'pod', '--selector=headrace.dev/role=ingest,headrace.dev/name=tweets-social']);
    stream.publish('the #eclipse again');
    await expect.poll(counted, EVENTUALLY).toEqual({ ...mentions, eclipse: 2 });
  });
});
