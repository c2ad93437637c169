import { expect, test } from 'vitest';
import { keyspaceName, REGISTERS_TABLE, tableName } from './names.ts';

test('ordinary names stay readable', () => {
  expect([keyspaceName('team-a'), tableName('sms-by-day'), tableName('_index')]).toEqual([
    'headrace_team_a',
    't_sms_by_day',
    's_index',
  ]);
});

test('all names fit Cassandra, and no two meet', () => {
  const long = Array.from({ length: 24 }, (_, more) => 'a'.repeat(40 + more));
  const imitation = tableName(long.at(-1)!).slice('t_'.length).replace('_', '-');
  const names = [...long, imitation, 'a-b', 'a--b', 'a_b', '_a-b', '_a_b', 'A', 'a', 'x"; DROP', 'registers'];
  for (const mapped of [[...names.map(tableName), REGISTERS_TABLE], names.map(keyspaceName)]) {
    expect(new Set(mapped).size).toBe(mapped.length);
    for (const name of mapped) expect(name).toMatch(/^[a-z][a-z0-9_]{0,47}$/);
  }
});
