import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import { callsSource, csvOf, expectedUsage, generateCalls, readUsage, usagePipeline } from './pipelines.ts';

const namespace = useNamespace({ claimName: 'drop' });
const pushed = generateCalls(1, 300);
const plain = generateCalls(2, 300);
const zipped = generateCalls(3, 300);
const later = generateCalls(4, 300);

const fromFiles = (directory: object) => callsSource({ http: undefined, files: { directory, settle: '1s' } });
const drop = (name: string, content: string | Buffer) =>
  namespace.exec(['sh', '-c', 'mkdir -p /claim/in && cat >"/claim/in/$0"', name], content);

test('a source stalls without a claim, or with a path that leaves it', async () => {
  await namespace.apply(...usagePipeline());
  await namespace.ready();
  await namespace.send('calls', csvOf(pushed));

  await namespace.apply(fromFiles({ path: 'in' }));
  expect((await namespace.reaches('ingestsource/calls', 'InvalidSpec')).message).toContain('directory.claimName');
  await namespace.apply(fromFiles({ path: '../in', claimName: 'drop' }));
  expect((await namespace.reaches('ingestsource/calls', 'InvalidSpec')).message).toContain('directory.path');
  expect(await namespace.names('services')).toContain('service/calls-ingest');
});

test('a source that turns from HTTP to files loses its Service and its former config', async () => {
  await drop('monday.csv', `${csvOf(plain)}1767225600,0701,0702,soon\n`);
  await drop('tuesday.csv.gz', gzipSync(csvOf(zipped)));
  await namespace.apply(fromFiles({ path: 'in', claimName: 'drop' }));
  await namespace.ready();
  await expect
    .poll(() => namespace.names('services,configmaps', '--selector=headrace.dev/role=ingest'), EVENTUALLY)
    .toEqual([expect.stringMatching(/^configmap\/calls-ingest-/)]);
});

test('the files are counted, and a bad line is a dead letter with its file and line', async () => {
  await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage([...pushed, ...plain, ...zipped]));
  const letters = async () => {
    const url = 'http://usage-serve/v1/sources/calls/dead-letters';
    return JSON.parse((await namespace.request(url, await namespace.token('admin'))).body).rows;
  };
  await expect
    .poll(letters, EVENTUALLY)
    .toMatchObject([{ origin: 'monday.csv', line: plain.length + 2, reason: expect.stringContaining('duration') }]);
});

test('a new pod reads only the new files', async () => {
  await namespace.kubectl(['delete', 'pods', '--selector=headrace.dev/role=ingest']);
  await drop('wednesday.csv', csvOf(later));
  const all = [...pushed, ...plain, ...zipped, ...later];
  await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage(all));
});
