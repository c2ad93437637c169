import { expect, test } from 'vitest';
import { useNamespace } from './namespace.ts';
import { resource, usageTable } from './pipelines.ts';

const namespace = useNamespace();

test('a BatchView says that it is not supported, and does not hold up its table', async () => {
  await namespace.apply(
    usageTable({ replicas: 0 }),
    resource('BatchView', 'usage', { table: 'usage', schedule: '0 * * * *' }),
  );
  expect(await namespace.reaches('batchview/usage', 'NotSupported')).toMatchObject({ type: 'Stalled', status: 'True' });
  await namespace.ready('servingtable/usage');
  expect(await namespace.names('deployments,cronjobs')).toEqual(['deployment.apps/usage-serve']);
});
