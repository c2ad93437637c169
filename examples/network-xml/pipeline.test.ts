import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { S3 } from '@aws-sdk/client-s3';
import { expect, onTestFinished, test } from 'vitest';
import { startS3 } from '../../test/archive/s3-server.ts';
import { FILES, OBJECTS, objectsIn, TOTALS, totalsOf } from '../../test/formats/network-files.ts';
import { commandIn, MAIN, scratch, start } from '../../test/support/command.ts';

test('XML in one bucket becomes totals, and Parquet in another', async () => {
  const { endpoint, region, credentials } = (await startS3()).settings.s3;
  const s3 = new S3({ endpoint, region, credentials, forcePathStyle: true });
  onTestFinished(() => s3.destroy());
  for (const Bucket of ['network-files', 'network-parquet']) await s3.createBucket({ Bucket });
  for (const [Key, Body] of Object.entries(FILES)) await s3.putObject({ Bucket: 'network-files', Key, Body });
  const env = { AWS_ACCESS_KEY_ID: credentials.accessKeyId, AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey };
  const cwd = scratch({
    'pipeline.yaml': readFileSync(new URL('pipeline.yaml', import.meta.url), 'utf8').replaceAll(
      'http://s3:9000',
      endpoint,
    ),
    'secret.yaml': JSON.stringify({
      apiVersion: 'v1',
      kind: 'Secret',
      metadata: { name: 'network-s3' },
      stringData: env,
    }),
  });

  const { status, stderr } = await start(process.execPath, [MAIN, 'run', '.', '--once'], { cwd, env }).ended;
  expect(status, stderr).toBe(0);

  expect(totalsOf(await commandIn(cwd).rows('query counters --group-by counter --interval all'))).toEqual(TOTALS);
  const { Body } = await s3.getObject({ Bucket: 'network-parquet', Key: 'objects.parquet' });
  writeFileSync(join(cwd, 'objects.parquet'), await Body.transformToByteArray());
  expect(await objectsIn(join(cwd, 'objects.parquet'))).toEqual(OBJECTS);
});
