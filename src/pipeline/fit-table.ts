/** Checks that the columns which a job or a view's SQL gives are those that its table needs. */
import { hint, type Path, type Problem } from '../crds/problem.ts';
import { MEASURES } from './measures/measures.ts';
import type { Outcome } from './outcome.ts';
import type { Column, TableOutput, TablePlan, TableShape } from './plan.ts';

/** A place where a table names a column, and the types that can stand there. */
interface Use {
  name: string;
  path: Path;
  role?: string;
  accepts?: readonly Column['type'][];
}

const KEY_TYPES = ['string', 'integer', 'decimal', 'boolean', 'timestamp'] as const;

function usesOf({ key, time, measures = [], columns = [], id }: TableShape): Use[] {
  return [
    ...key.map((name, at): Use => ({ name, path: ['key', at], role: 'a key', accepts: KEY_TYPES })),
    ...(time
      ? [{ name: time.column, path: ['time', 'column'], role: 'the time', accepts: ['timestamp'] as const }]
      : []),
    ...measures.flatMap(({ column: name, function: role }, at): Use[] =>
      name === undefined ? [] : [{ name, path: ['measures', at, 'column'], role, accepts: MEASURES[role].accepts }],
    ),
    ...columns.map((name, at): Use => ({ name, path: ['columns', at] })),
    ...(id === undefined ? [] : [{ name: id, path: ['id'] }]),
  ];
}

export function usedColumns(shape: TableShape): string[] {
  return [...new Set(usesOf(shape).map(({ name }) => name))];
}

function misfit({ name, role, accepts }: Use, output: Column[], feeder: string): string | undefined {
  const column = output.find((candidate) => candidate.name === name);
  const names = output.map((candidate) => candidate.name);
  if (!column) return `no column "${name}" in the output of ${feeder}. ${hint(name, names)}`;
  if (!accepts || accepts.includes(column.type)) return undefined;
  return `${feeder} gives ${name} as ${column.type}, but ${role} takes: ${accepts.join(', ')}. Change the field's type, or cast it in the SQL.`;
}

/** A misfit is placed in the table, where the column is named. `feeder` is the kind and name of what gives `output`. */
export function fitTable(feeder: string, output: Column[], spec: TableShape, table: TablePlan): Outcome<TableOutput> {
  const uses = usesOf(spec);
  const problems = uses.flatMap((use): Problem[] => {
    const message = misfit(use, output, feeder);
    return message ? [{ kind: 'ServingTable', name: table.name, path: ['spec', ...use.path], message }] : [];
  });
  if (problems.length > 0) return { state: 'invalid', problems };
  const used = output.filter((column) => uses.some((use) => use.name === column.name));
  return { state: 'ready', plan: { shape: table.shape, output: used } };
}
