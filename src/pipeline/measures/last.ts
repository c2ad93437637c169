/** The value of the latest row. Rows of the same time are ordered by where their records lie, and then by value. */
import { compareText } from '../ordering.ts';
import { POSITION } from '../sql/row-wise.ts';
import type { MeasureKind } from './measure.ts';

type Latest = [time: number, lane: string, offset: number, value: string];

export const last: MeasureKind = {
  resultType: (input) => input,
  sql(value) {
    const latest = `(max({t: __time, p: ${POSITION}, v: ${value}::varchar}) filter (where ${value} is not null))`;
    return `case when count(${value}) > 0 then json_array(${latest}.t, ${latest}.p, ${latest}.v) end`;
  },
  anchor(partial, locate) {
    const [time, position, value] = partial as [number, number, string];
    return [time, ...locate(position), value] satisfies Latest;
  },
  merge(a, b) {
    const [left, right] = [a as Latest, b as Latest];
    const order =
      left[0] - right[0] || compareText(left[1], right[1]) || left[2] - right[2] || compareText(left[3], right[3]);
    return order >= 0 ? a : b;
  },
  finish: (partial) => partial && (partial as Latest)[3],
};
