import type { Problem } from '../crds/problem.ts';

/** What became of one resource. `waiting` can be cured by another resource, and `invalid` only by an edit. */
export type Outcome<Plan> = { state: 'ready'; plan: Plan } | { state: 'waiting' | 'invalid'; problems: Problem[] };

/** A problem whose resource is known to the caller. */
export type Fault = Omit<Problem, 'kind' | 'name'>;

export function refuse(
  state: 'waiting' | 'invalid',
  { kind, metadata }: { kind: Problem['kind']; metadata: { name: string } },
  faults: Fault[],
): Outcome<never> {
  return { state, problems: faults.map((fault) => ({ kind, name: metadata.name, ...fault })) };
}

/** Names that differ only in case are one name to SQL. */
export function repeatedNames(named: { name: string; path: Fault['path'] }[]): Fault[] {
  const folded = named.map(({ name }) => name.toLowerCase());
  return named
    .filter(({ name }, index) => folded.indexOf(name.toLowerCase()) < index)
    .map(({ name, path }) => ({ path, message: `the name "${name}" is used twice. Give each column its own.` }));
}
