import { describe, expect, test } from 'vitest';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import { callsSource, csvOf, generateCalls, usagePipeline, usageTable } from './pipelines.ts';

const ROWS = 'http://usage-serve/v1/tables/usage/rows';
const RECORDS = 'http://calls-ingest/v1/sources/calls/records';

describe('generated tokens', () => {
  const namespace = useNamespace();
  const statusOf = async (url: string, token: string) =>
    (await namespace.request(url, token, url === RECORDS ? csvOf(generateCalls(1, 1)) : undefined)).status;

  test('each opens its own routes, and admin all', async () => {
    await namespace.apply(...usagePipeline());
    await namespace.ready();
    const tokens = await Promise.all((['ingest', 'read', 'admin'] as const).map((key) => namespace.token(key)));
    const answers = async (url: string) =>
      (await Promise.all(['', 'wrong', ...tokens].map((token) => statusOf(url, token)))).map((status) =>
        status < 300 ? 'open' : status,
      );
    expect(await answers(RECORDS)).toEqual([401, 401, 'open', 401, 'open']);
    expect(await answers(ROWS)).toEqual([401, 401, 401, 'open', 'open']);
  });

  test('a deleted Secret is made anew, and the old tokens stop working', async () => {
    const former = await namespace.token('read');
    await namespace.kubectl(['delete', 'secret/headrace-tokens']);
    await expect.poll(() => statusOf(ROWS, former), EVENTUALLY).toBe(401);
    await expect.poll(async () => statusOf(ROWS, await namespace.token('read')), EVENTUALLY).toBe(200);
  });
});

describe("a user's own Secret", () => {
  const namespace = useNamespace();

  test('is used as it is, and a key that it lacks is reported', async () => {
    const stringData = { read: 'my-read-token', admin: 'my-admin-token' };
    await namespace.apply({ apiVersion: 'v1', kind: 'Secret', metadata: { name: 'headrace-tokens' }, stringData });
    const secret = await namespace.get('secret/headrace-tokens');
    await namespace.apply(usageTable(), callsSource());
    expect((await namespace.reaches('ingestsource/calls', 'TokenMissing')).message).toContain('no ingest token');
    await namespace.ready('servingtable/usage');
    expect((await namespace.request(ROWS, stringData.read)).status).toBe(200);
    expect(await namespace.get('secret/headrace-tokens')).toEqual(secret);
  });
});
