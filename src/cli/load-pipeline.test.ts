import { join } from 'node:path';
import { expect, test } from 'vitest';
import { USAGE } from '../../test/cli/usage.ts';
import { scratch } from '../../test/support/command.ts';
import { loadPipelines } from './load-pipeline.ts';

async function load(content) {
  const folder = scratch({ 'usage.yaml': content });
  return loadPipelines([folder]).catch(({ message }) => message.replaceAll(join(folder, '/'), ''));
}

test.each([
  [
    'greatest(duration',
    'greatest(duraton',
    'usage.yaml:23: StreamJob usage: spec.steps[0].sql: no column "duraton" in source calls. Did you mean "duration"?',
  ],
  [
    '  eventTime:',
    '  eventtime:',
    'usage.yaml:12: IngestSource calls: spec.eventtime: no such field. Did you mean "eventTime"?',
  ],
  [
    'type: integer',
    'type: interger',
    'usage.yaml:11: IngestSource calls: spec.fields[3].type: "interger" is not allowed here. Did you mean "integer"?',
  ],
  [
    'interval: 1d',
    'interval: daily',
    'usage.yaml:32: ServingTable usage: spec.time.interval: "daily" is not a duration.',
  ],
  ['  http: {}\n', '', 'usage.yaml:4: IngestSource calls: spec: give exactly one of http, files, kafka and social.'],
  [', column: seconds', '', 'usage.yaml:35: ServingTable usage: spec.measures[1]: only count works without a column.'],
  [
    'source: calls',
    'source: call',
    'usage.yaml:19: StreamJob usage: spec.source: no IngestSource "call". Did you mean "calls"?',
  ],
  [
    'kind: StreamJob',
    'kind: StreamingJob',
    'usage.yaml:16: StreamingJob usage: kind: no such kind. Did you mean "StreamJob"?',
  ],
  ['{name: calls}', '{name: Calls}', 'usage.yaml:3: IngestSource Calls: metadata.name: "Calls" is not a valid name.'],
  ['  key: caller', '  key: caller\n  key: callee', 'usage.yaml:14: not valid YAML: Map keys must be unique'],
  ['  key: caller', '  key: *none', 'not valid YAML: Unresolved alias'],
  ['v1alpha1', 'v1', 'usage.yaml:1: IngestSource calls: apiVersion: must be headrace.dev/v1alpha1.'],
])('%j changed to %j is refused with its place', async (right, wrong, message) => {
  expect(await load(USAGE.replace(right, wrong))).toContain(message);
});

test('a resource that is defined twice names both places', async () => {
  expect(await load(`${USAGE}---\n${USAGE}`)).toContain(
    'usage.yaml:37: IngestSource calls is also defined at usage.yaml:1.',
  );
});

test('a file gives the same plans however it was saved, and whatever else it holds', async () => {
  const [{ jobs }] = await load(USAGE);
  expect(jobs).toMatchObject([{ name: 'usage' }]);
  const claim = 'apiVersion: v1\nkind: PersistentVolumeClaim\nmetadata: {name: drop}\n';
  for (const content of [
    `\ufeff${USAGE}`,
    USAGE.replaceAll('\n', '\r\n'),
    Buffer.from(`\ufeff${USAGE}`, 'utf16le'),
    `---\n${claim}---\n---\n${USAGE}`,
  ]) {
    expect(await load(content)).toMatchObject([{ jobs }]);
  }
});
