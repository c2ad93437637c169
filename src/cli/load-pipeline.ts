/** From YAML files to plans, or to every problem with its file and line. */
import { describeProblem, type Problem } from '../crds/problem.ts';
import { HeadraceError } from '../pipeline/errors.ts';
import type { Outcome } from '../pipeline/outcome.ts';
import type { JobPlan, SourcePlan, TablePlan, ViewPlan } from '../pipeline/plan.ts';
import { Resolver } from '../pipeline/resolve.ts';
import { textsOf, type KeyedTexts } from './companions.ts';
import { invalidResources, loadResources, type Loaded, type Manifest } from './manifests.ts';

export interface Pipeline {
  namespace: string;
  manifests: Manifest[];
  sources: SourcePlan[];
  tables: TablePlan[];
  jobs: JobPlan[];
  views: ViewPlan[];
  /** The Secrets and ConfigMaps that stand in the same files, by name. */
  secrets: KeyedTexts;
  configMaps: KeyedTexts;
}

function plansOf<Plan>(outcomes: Map<string, Outcome<Plan>>): Plan[] {
  return [...outcomes.values()].flatMap((outcome) => (outcome.state === 'ready' ? [outcome.plan] : []));
}

export function manifestOf(manifests: Manifest[], kind: string, name: string): Manifest {
  return manifests.find(({ resource }) => resource.kind === kind && resource.metadata.name === name)!;
}

async function resolveNamespace(
  resolver: Resolver,
  namespace: string,
  { manifests, companions }: Loaded,
): Promise<[Pipeline, string[]]> {
  const [secrets, configMaps] = [textsOf(companions, 'Secret'), textsOf(companions, 'ConfigMap')];
  const { sources, tables, jobs, views } = await resolver.resolve(
    manifests.map(({ resource }) => resource),
    configMaps,
  );
  const outcomes = [...sources.values(), ...jobs.values(), ...tables.values(), ...views.values()];
  const place = (problem: Problem): string =>
    `${manifestOf(manifests, problem.kind, problem.name).locate(problem.path, problem.line)}: ${describeProblem(problem)}`;
  const problems = outcomes.flatMap((outcome) => (outcome.state === 'ready' ? [] : outcome.problems.map(place)));
  const plans = { sources: plansOf(sources), tables: plansOf(tables), jobs: plansOf(jobs), views: plansOf(views) };
  return [{ namespace, manifests, ...plans, secrets, configMaps }, problems];
}

/** One pipeline for each namespace. Resources that name none join the first that is named, or else `default`. */
export async function loadPipelines(paths: string[]): Promise<Pipeline[]> {
  const { manifests, companions } = await loadResources(paths);
  const named = [...new Set(manifests.flatMap(({ resource }) => resource.metadata.namespace ?? []))];
  const [first = 'default', ...others] = named;
  const resolver = await Resolver.open();
  try {
    const resolved = await Promise.all(
      [first, ...others].map((namespace) => {
        const own = manifests.filter(({ resource }) => (resource.metadata.namespace ?? first) === namespace);
        const beside = companions.filter((companion) => (companion.namespace ?? first) === namespace);
        return resolveNamespace(resolver, namespace, { manifests: own, companions: beside });
      }),
    );
    const problems = resolved.flatMap(([, lines]) => lines);
    if (problems.length > 0) throw invalidResources(problems);
    return resolved.map(([pipeline]) => pipeline);
  } finally {
    resolver.close();
  }
}

/** For a command that runs it. */
export async function loadPipeline(paths: string[]): Promise<Pipeline> {
  const pipelines = await loadPipelines(paths);
  if (pipelines.length > 1) {
    const names = pipelines.map(({ namespace }) => namespace).join(', ');
    throw new HeadraceError('bad-option', `A run serves one namespace, but these resources name several: ${names}.`);
  }
  return pipelines[0]!;
}
