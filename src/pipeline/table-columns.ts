/** The columns that a table shows, as a revision's output gives them their types. */
import type { MeasureFunction } from '../crds/serving-table.ts';
import { MEASURES, type TypedMeasure } from './measures/measures.ts';
import type { Column, TableOutput, TableShape } from './plan.ts';

/** A column of a query's result. A measure has its function. */
export type TableColumn = Column & { function?: MeasureFunction };

export function outputColumn({ output }: TableOutput, name: string): Column {
  const column = output.find((candidate) => candidate.name === name);
  if (!column) throw new Error(`The revision has no column ${name}.`);
  return column;
}

export function measuresOf(revision: TableOutput): (TypedMeasure & { name: string })[] {
  return (revision.shape.measures ?? []).map(({ name, function: kind, column }) => {
    const input = column === undefined ? { type: 'integer' as const } : outputColumn(revision, column);
    return { ...MEASURES[kind].resultType(input), name, function: kind };
  });
}

/** The names of what a stored row's value holds, in order. */
export function valueNames({ measures, columns = [] }: TableShape): string[] {
  return measures?.map(({ name }) => name) ?? columns;
}

export function tableColumns(revision: TableOutput): TableColumn[] {
  const { key, time, columns = [] } = revision.shape;
  const plain = [...key, ...(time ? [time.column] : []), ...columns].map((name) => outputColumn(revision, name));
  return [...plain, ...measuresOf(revision)];
}

function describe({ type, function: kind }: TableColumn): string {
  return kind === undefined ? type : `${kind} (${type})`;
}

/** Rows that differ in a column's type or function cannot be merged. A decimal's scale may differ. */
export function findConflict(
  held: TableColumn[],
  given: TableColumn[],
): { name: string; held: string; given: string } | undefined {
  for (const column of given) {
    const other = held.find(({ name }) => name === column.name);
    if (other && describe(other) !== describe(column)) {
      return { name: column.name, held: describe(other), given: describe(column) };
    }
  }
  return undefined;
}
