import { expect, test } from 'vitest';
import { row } from '../../../test/contracts/store.ts';
import { openEmbeddedDatabase } from '../embedded-database.ts';
import { appendRows, halve, readLines, ROWS_SCHEMA, settleRows, snapshotRows } from './embedded-rows.ts';

test('the halves of halves of a selection are all its rows, once and in order', async () => {
  const database = await openEmbeddedDatabase(':memory:', { what: 'store', format: 1, schema: ROWS_SCHEMA });
  const rowsOf = (key: string) => Array.from({ length: 20 }, (_, time) => row({ key, time }));
  const keys = ['', 'a\u0000"', '\uffff', '😀'];
  const quarters = await database.use(async (connection) => {
    for (const key of keys) {
      await settleRows(connection);
      await appendRows(connection, 't', [{ partition: 'p', rows: rowsOf(key), size: 0 }]);
    }
    const found: string[][] = [];
    for (const half of await halve(connection, { table: 't', partitions: ['p'], filter: {} })) {
      for (const quarter of await halve(connection, half)) {
        const snapshot = `snapshot_${found.length}`;
        await snapshotRows(connection, snapshot, quarter);
        found.push((await readLines(connection, snapshot, 0)).map(([, key, time]) => `${key} ${time}`));
      }
    }
    return found;
  });
  expect(quarters).toEqual(keys.map((key) => rowsOf(key).map(({ time }) => `${key} ${time}`)));
  await database.close();
});
