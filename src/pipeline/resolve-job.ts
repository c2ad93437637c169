/** Binds a StreamJob's steps to its source and its table. */
import type { Resource } from '../crds/kinds.ts';
import { hint, type Path, type Problem } from '../crds/problem.ts';
import type { ServingTableSpec } from '../crds/serving-table.ts';
import { MEASURES } from './measures/measures.ts';
import type { Outcome } from './outcome.ts';
import type { Column, JobPlan, SourcePlan, TablePlan } from './plan.ts';

/** A place where a table names a column, and the types that can stand there. */
interface Use {
  name: string;
  path: Path;
  role?: string;
  accepts?: readonly Column['type'][];
}

const KEY_TYPES = ['string', 'integer', 'decimal', 'boolean', 'timestamp'] as const;

function usesOf({ key, time, measures = [], columns = [], id }: ServingTableSpec): Use[] {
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

function misfit({ name, role, accepts }: Use, output: Column[], job: string): string | undefined {
  const column = output.find((candidate) => candidate.name === name);
  const names = output.map((candidate) => candidate.name);
  if (!column) return `no column "${name}" in the output of StreamJob ${job}. ${hint(name, names)}`;
  if (!accepts || accepts.includes(column.type)) return undefined;
  return `StreamJob ${job} gives ${name} as ${column.type}, but ${role} takes: ${accepts.join(', ')}. Change the field's type, or cast it in a step.`;
}

/** A misfit is placed in the table, where the column is named. `output` is that of the job's last step. */
export function resolveJob(
  job: Resource<'StreamJob'>,
  output: Column[],
  source: SourcePlan,
  table: { spec: ServingTableSpec; plan: TablePlan },
): Outcome<JobPlan> {
  const { name } = job.metadata;
  const uses = usesOf(table.spec);
  const problems = uses.flatMap((use): Problem[] => {
    const message = misfit(use, output, name);
    return message ? [{ kind: 'ServingTable', name: table.plan.name, path: ['spec', ...use.path], message }] : [];
  });
  if (problems.length > 0) return { state: 'invalid', problems };
  const revision = {
    decoding: source.decoding,
    steps: job.spec.steps ?? [],
    shape: table.plan.shape,
    output: output.filter((column) => uses.some((use) => use.name === column.name)),
  };
  return { state: 'ready', plan: { name, source: source.name, table: table.plan.name, revision } };
}
