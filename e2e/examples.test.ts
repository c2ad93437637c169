import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { REPOSITORY } from './cluster/cluster.ts';
import { useNamespace } from './namespace.ts';

const EXAMPLES = join(REPOSITORY, 'examples');

const examples = readdirSync(EXAMPLES, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => {
    const files = readdirSync(join(EXAMPLES, name)).filter((file) => /\.ya?ml$/.test(file));
    const documents = files.flatMap((file) => parseAllDocuments(readFileSync(join(EXAMPLES, name, file), 'utf8')));
    return { name, resources: documents.map((document) => document.toJS()) };
  })
  // One that reads a bucket has a test of its own, which starts an S3 server.
  .filter(({ resources }) => resources.length > 0 && !resources.some(({ spec }) => spec?.files?.s3));

test('the examples are found', () => {
  expect(examples.map(({ name }) => name)).toEqual(expect.arrayContaining(['smsc', 'tweets']));
});

describe.each(examples)('the $name example', ({ name, resources }) => {
  const namespace = useNamespace();

  test('reaches Ready, and no pod restarts', async () => {
    const claims = resources.flatMap(({ spec }) => (spec?.files ?? spec?.export)?.directory?.claimName ?? []);
    await namespace.addClaims(...new Set<string>(claims));
    await namespace.kubectl(['apply', `--filename=${join(EXAMPLES, name)}`]);
    await namespace.ready();
    for (const table of resources.filter(({ kind }) => kind === 'ServingTable')) {
      expect(await namespace.rows(table.metadata.name, 'limit=1')).toEqual([]);
    }
    for (const { metadata, status } of (await namespace.get('pods', '--selector=headrace.dev/role!=batch')).items) {
      expect(status.containerStatuses, metadata.name).toMatchObject([{ ready: true, restartCount: 0 }]);
    }
  });
});
