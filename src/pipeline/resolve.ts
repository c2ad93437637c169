/** Turns the resources of one namespace into plans, or says what stands in the way of each. */
import type { Kind, Resource } from '../crds/kinds.ts';
import { hint } from '../crds/problem.ts';
import { refuse, type Fault, type Outcome } from './outcome.ts';
import type { Column, JobPlan, LookupTable, SourcePlan, TableOutput, TablePlan, ViewPlan } from './plan.ts';
import { fitTable } from './fit-table.ts';
import { resolveLookups, rowsPath, type ConfigMaps } from './resolve-lookups.ts';
import { resolveSource } from './resolve-source.ts';
import { sourcesMentioned } from './resolve-spark.ts';
import { resolveTable } from './resolve-table.ts';
import { resolveView } from './resolve-view.ts';
import { Analyzer } from './sql/analyzer.ts';
import { isStateful } from './stateful/kinds.ts';
import { sourceFaults } from './stateful/requirements.ts';
import { findConflict, tableColumns } from './table-columns.ts';

export interface Resolution {
  sources: Map<string, Outcome<SourcePlan>>;
  tables: Map<string, Outcome<TablePlan>>;
  jobs: Map<string, Outcome<JobPlan>>;
  views: Map<string, Outcome<ViewPlan>>;
}

/** What has been resolved so far, and all that there is. */
type Scope = Resolution & { resources: Resource[]; configMaps: ConfigMaps };

function ofKind<K extends Kind>(resources: Resource[], kind: K): Resource<K>[] {
  return (resources.filter((resource) => resource.kind === kind) as Resource<K>[]).sort((a, b) =>
    a.metadata.name < b.metadata.name ? -1 : 1,
  );
}

function dependencyFaults(kind: Kind, field: string, name: string, all: Map<string, Outcome<unknown>>): Fault[] {
  const outcome = all.get(name);
  if (outcome?.state === 'ready') return [];
  const message = outcome
    ? `${kind} ${name} must be fixed first.`
    : `no ${kind} "${name}". ${hint(name, [...all.keys()])}`;
  return [{ path: ['spec', field], message }];
}

function typeConflict(plan: JobPlan, jobs: Resolution['jobs']): Fault | undefined {
  for (const other of jobs.values()) {
    if (other.state !== 'ready' || other.plan.table !== plan.table) continue;
    const conflict = findConflict(tableColumns(other.plan.revision), tableColumns(plan.revision));
    if (!conflict) continue;
    const message = `this job gives ${conflict.name} as ${conflict.given}, but StreamJob ${other.plan.name} gives the same table ${conflict.held}. Cast one of them.`;
    return { path: ['spec', 'table'], message };
  }
  return undefined;
}

/** The feeder's table must be ready. */
function fitOf(
  feeder: Resource<'StreamJob' | 'BatchView'>,
  output: Column[],
  { resources, tables }: Scope,
): Outcome<TableOutput> {
  const { spec } = ofKind(resources, 'ServingTable').find(({ metadata }) => metadata.name === feeder.spec.table)!;
  const { plan } = tables.get(feeder.spec.table) as { plan: TablePlan };
  return fitTable(`${feeder.kind} ${feeder.metadata.name}`, output, spec, plan);
}

function sparkView(view: Resource<'BatchView'>, plan: ViewPlan, scope: Scope): Outcome<ViewPlan> {
  const { table, sql: text = '' } = view.spec;
  const sources = sourcesMentioned(text, [...scope.sources.keys()]);
  const missing = [
    ...sources.flatMap((name) => dependencyFaults('IngestSource', 'sql', name, scope.sources)),
    ...dependencyFaults('ServingTable', 'table', table, scope.tables),
  ];
  if (missing.length > 0) return refuse('waiting', view, missing);
  const { shape } = (scope.tables.get(table) as { plan: TablePlan }).plan;
  return { state: 'ready', plan: { ...plan, sql: { text, sources, engine: 'spark', shape, output: [] } } };
}

export class Resolver {
  private readonly analyzer: Analyzer;

  private constructor(analyzer: Analyzer) {
    this.analyzer = analyzer;
  }

  static async open(): Promise<Resolver> {
    return new Resolver(await Analyzer.open());
  }

  /** `configMaps` holds those of the names from `configMapsOf` that exist. */
  async resolve(resources: Resource[], configMaps: ConfigMaps = new Map()): Promise<Resolution> {
    const resolution: Resolution = { sources: new Map(), tables: new Map(), jobs: new Map(), views: new Map() };
    const { sources, tables, jobs, views } = resolution;
    const scope = { ...resolution, resources, configMaps };
    for (const source of ofKind(resources, 'IngestSource'))
      sources.set(source.metadata.name, await this.source(source));
    for (const table of ofKind(resources, 'ServingTable')) tables.set(table.metadata.name, resolveTable(table));
    for (const job of ofKind(resources, 'StreamJob')) jobs.set(job.metadata.name, await this.job(job, scope));
    for (const view of ofKind(resources, 'BatchView')) views.set(view.metadata.name, await this.view(view, scope));
    // Either side may be the one that was edited wrongly, so a table that its feeder does not fit is held back too.
    for (const feeder of [...jobs.values(), ...views.values()]) {
      const first = feeder.state === 'invalid' ? feeder.problems[0] : undefined;
      if (first?.kind === 'ServingTable') tables.set(first.name, feeder as Outcome<never>);
    }
    return resolution;
  }

  close(): void {
    this.analyzer.close();
  }

  private async source(resource: Resource<'IngestSource'>): Promise<Outcome<SourcePlan>> {
    const outcome = resolveSource(resource);
    const faults = outcome.state === 'ready' ? await this.analyzer.patternFaults(outcome.plan.decoding) : [];
    return faults.length > 0 ? refuse('invalid', resource, faults) : outcome;
  }

  private async job(job: Resource<'StreamJob'>, scope: Scope): Promise<Outcome<JobPlan>> {
    const { source: sourceName, table, steps = [] } = job.spec;
    const source = scope.sources.get(sourceName);
    const logic = source?.state === 'ready' ? await this.logic(job, source.plan, scope) : undefined;
    if (logic && logic.state !== 'ready') return logic;
    const missing = [
      ...dependencyFaults('IngestSource', 'source', sourceName, scope.sources),
      ...dependencyFaults('ServingTable', 'table', table, scope.tables),
    ];
    if (source?.state !== 'ready' || !logic || missing.length > 0) return refuse('waiting', job, missing);
    const { output, lookups } = logic.plan;
    const fit = fitOf(job, output, scope);
    if (fit.state !== 'ready') return fit;
    const { decoding, eventTime } = source.plan;
    const revision = {
      decoding,
      steps,
      ...(lookups.length > 0 && { lookups }),
      ...(isStateful({ steps }) && { eventTime }),
      ...fit.plan,
    };
    const plan = { name: job.metadata.name, source: sourceName, table, revision };
    const conflict = typeConflict(plan, scope.jobs);
    return conflict ? refuse('invalid', job, [conflict]) : { state: 'ready', plan };
  }

  private async logic(
    job: Resource<'StreamJob'>,
    source: SourcePlan,
    { configMaps }: Scope,
  ): Promise<Outcome<{ output: Column[]; lookups: LookupTable[] }>> {
    const { steps = [], lookups: given = [] } = job.spec;
    const unmet = sourceFaults(steps, source);
    if (unmet.length > 0) return refuse('invalid', job, unmet);
    const outcome = resolveLookups(job, configMaps);
    if (outcome.state !== 'ready') return outcome;
    const lookups = outcome.plan;
    for (const [at, lookup] of given.entries()) {
      const message = await this.analyzer.lookupFault(lookups[at]!, source.decoding.timeZone);
      if (message)
        return refuse(lookup.configMap ? 'waiting' : 'invalid', job, [{ path: rowsPath(lookup, at), message }]);
    }
    const output = await this.analyzer.outputOf(source, steps, lookups);
    return Array.isArray(output) ? { state: 'ready', plan: { output, lookups } } : refuse('invalid', job, [output]);
  }

  private async view(view: Resource<'BatchView'>, scope: Scope): Promise<Outcome<ViewPlan>> {
    const { table, sql: text } = view.spec;
    const outcome = resolveView(view, ofKind(scope.resources, 'BatchView'), ofKind(scope.resources, 'StreamJob'));
    if (outcome.state !== 'ready') return outcome;
    if (outcome.plan.spark) return sparkView(view, outcome.plan, scope);
    const ready = [...scope.sources.values()].flatMap((source) => (source.state === 'ready' ? [source.plan] : []));
    const bound = text === undefined ? undefined : await this.analyzer.bindView(text, ready);
    if (bound && 'fault' in bound) return refuse(bound.lacksSource ? 'waiting' : 'invalid', view, [bound.fault]);
    const missing = dependencyFaults('ServingTable', 'table', table, scope.tables);
    if (missing.length > 0) return refuse('waiting', view, missing);
    if (!bound || text === undefined) return outcome;
    const fit = fitOf(view, bound.output, scope);
    if (fit.state !== 'ready') return fit;
    return { state: 'ready', plan: { ...outcome.plan, sql: { text, sources: bound.sources, ...fit.plan } } };
  }
}
