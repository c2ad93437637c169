import { expect, test } from 'vitest';
import { inKeyOrder } from './key-order.ts';

test('rows come by key and then time, past a long common beginning, and none is lost', () => {
  const row = (end, time = 0) => ({ key: `["0045123456789${end}"]`, time });
  const ordered = [row(''), row('0'), row('10', 1), row('10', 2), row('2'), row('é')];
  const shuffled = [3, 5, 0, 4, 2, 1].map((at) => ordered[at]);
  expect([
    ...inKeyOrder(
      new Map([
        ['a', shuffled],
        ['b', []],
      ]),
    ),
  ]).toEqual([
    ['a', ordered],
    ['b', []],
  ]);
});
