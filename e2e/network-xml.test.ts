import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FILES, OBJECTS, objectsIn, TOTALS, totalsOf } from '../test/formats/network-files.ts';
import { scratch } from '../test/support/command.ts';
import { REPOSITORY } from './cluster/cluster.ts';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import { startS3Service } from './s3-service.ts';

const namespace = useNamespace();

test('the network-xml example goes from one bucket to totals, and on its schedule to Parquet in another', async () => {
  const s3 = await startS3Service(namespace, ['network-files', 'network-parquet']);
  const stringData = { AWS_ACCESS_KEY_ID: 'test', AWS_SECRET_ACCESS_KEY: 'test' };
  await namespace.apply({ apiVersion: 'v1', kind: 'Secret', metadata: { name: 'network-s3' }, stringData });
  await namespace.kubectl(['apply', `--filename=${join(REPOSITORY, 'examples/network-xml/pipeline.yaml')}`]);
  await namespace.ready();

  for (const [key, body] of Object.entries(FILES)) await s3.put(`network-files/${key}`, body);
  const totals = async () => totalsOf(await namespace.rows('counters', 'groupBy=counter&interval=all'));
  await expect.poll(totals, EVENTUALLY).toEqual(TOTALS);

  await namespace.patch('batchview/objects', { spec: { schedule: '* * * * *' } });
  const folder = scratch();
  const exported = async () => {
    await writeFile(join(folder, 'objects.parquet'), await s3.get('network-parquet/objects.parquet'));
    return objectsIn(join(folder, 'objects.parquet'));
  };
  await expect.poll(exported, EVENTUALLY).toEqual(OBJECTS);
});
