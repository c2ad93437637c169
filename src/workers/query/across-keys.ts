/** Combines the finished results of single keys: their mean, their least or their greatest, and how many they are. */
import { MEASURES, mergePartials, type Partials, type TypedMeasure } from '../../pipeline/measures/measures.ts';
import type { Query } from './query.ts';
import type { ResultRow } from './top-rows.ts';

/** `rows` hold the grouping's columns, its times and its measures, for whole intervals. */
export function* acrossKeys(rows: Iterable<ResultRow>, { grouping, result }: Query): Generator<ResultRow> {
  const { columns, measures, across } = grouping!;
  const { function: kind, width, measures: chosen } = across!;
  const combined = result.slice(-chosen.length - 1) as TypedMeasure[];
  const groups = new Map<string, { values: ResultRow; partials: Partials }>();
  for (const row of rows) {
    const values = [...row.slice(0, width), ...row.slice(columns.length, -measures.length)];
    const partials: Partials = chosen.map((at) => {
      const value = row[row.length - measures.length + at] ?? null;
      return kind === 'avg' && value !== null ? [value, '1'] : value;
    });
    partials.push('1');
    const name = JSON.stringify(values);
    const group = groups.get(name);
    if (group) mergePartials(group.partials, partials, combined);
    else groups.set(name, { values, partials });
  }
  for (const { values, partials } of groups.values()) {
    yield [
      ...values,
      ...combined.map((measure, at) => MEASURES[measure.function].finish(partials[at] ?? null, measure)),
    ];
  }
}
