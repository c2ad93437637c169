import { expect, test } from 'vitest';
import { SPARK_DEFAULTS } from '../crds/spark.ts';
import { sourcesMentioned, sparkFaults } from './resolve-spark.ts';

test('a source counts by its name, but not in a string or a comment', () => {
  const sql = "select 'it\\'s texts', \"posts\" from CALLS /* sms */ join `cell-sites` using (cell) -- and mms";
  const known = ['texts', 'posts', 'cell-sites', 'calls', 'sms', 'mms', 'sites'];
  expect(sourcesMentioned(sql, known)).toEqual(['calls', 'cell-sites']);
});

test('settings that place or size Spark are refused, and so is a heap that it cannot start in', () => {
  const conf = { 'spark.sql.shuffle.partitions': '8', 'spark.kubernetes.namespace': 'other', '--jars': 'a' };
  expect(sparkFaults({ ...SPARK_DEFAULTS, memory: '256Mi', conf }).map(({ path }) => path.at(-1))).toEqual([
    'memory',
    'spark.kubernetes.namespace',
    '--jars',
  ]);
});
