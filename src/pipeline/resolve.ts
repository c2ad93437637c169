/** Turns the resources of one namespace into plans, or says what stands in the way of each. */
import type { Kind, Resource } from '../crds/kinds.ts';
import { hint } from '../crds/problem.ts';
import { refuse, type Fault, type Outcome } from './outcome.ts';
import type { JobPlan, SourcePlan, TablePlan } from './plan.ts';
import { resolveJob } from './resolve-job.ts';
import { resolveSource } from './resolve-source.ts';
import { resolveTable } from './resolve-table.ts';
import { Analyzer } from './sql/analyzer.ts';
import { findConflict, tableColumns } from './table-columns.ts';

export interface Resolution {
  sources: Map<string, Outcome<SourcePlan>>;
  tables: Map<string, Outcome<TablePlan>>;
  jobs: Map<string, Outcome<JobPlan>>;
  views: Map<string, Outcome<never>>;
}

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

export class Resolver {
  private readonly analyzer: Analyzer;

  private constructor(analyzer: Analyzer) {
    this.analyzer = analyzer;
  }

  static async open(): Promise<Resolver> {
    return new Resolver(await Analyzer.open());
  }

  async resolve(resources: Resource[]): Promise<Resolution> {
    const resolution: Resolution = { sources: new Map(), tables: new Map(), jobs: new Map(), views: new Map() };
    const tables = ofKind(resources, 'ServingTable');
    for (const source of ofKind(resources, 'IngestSource')) {
      resolution.sources.set(source.metadata.name, await this.source(source));
    }
    for (const table of tables) resolution.tables.set(table.metadata.name, resolveTable(table));
    for (const job of ofKind(resources, 'StreamJob')) {
      resolution.jobs.set(job.metadata.name, await this.job(job, tables, resolution));
    }
    // Either side may be the one that was edited wrongly, so a table that a job does not fit is held back too.
    for (const job of resolution.jobs.values()) {
      const first = job.state === 'invalid' ? job.problems[0] : undefined;
      if (first?.kind === 'ServingTable') resolution.tables.set(first.name, job as Outcome<never>);
    }
    for (const view of ofKind(resources, 'BatchView')) {
      const message = 'BatchView is not supported yet. The table is served from the stream alone.';
      resolution.views.set(view.metadata.name, refuse('unsupported', view, [{ path: [], message }]));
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

  private async job(
    job: Resource<'StreamJob'>,
    tableResources: Resource<'ServingTable'>[],
    { sources, tables, jobs }: Resolution,
  ): Promise<Outcome<JobPlan>> {
    const source = sources.get(job.spec.source);
    const table = tables.get(job.spec.table);
    const spec = tableResources.find(({ metadata }) => metadata.name === job.spec.table)?.spec;
    const output = source?.state === 'ready' ? await this.analyzer.outputOf(source.plan, job.spec.steps ?? []) : [];
    if (!Array.isArray(output)) return refuse('invalid', job, [output]);
    if (source?.state !== 'ready' || table?.state !== 'ready' || !spec) {
      return refuse('waiting', job, [
        ...dependencyFaults('IngestSource', 'source', job.spec.source, sources),
        ...dependencyFaults('ServingTable', 'table', job.spec.table, tables),
      ]);
    }
    const outcome = resolveJob(job, output, source.plan, { spec, plan: table.plan });
    const conflict = outcome.state === 'ready' && typeConflict(outcome.plan, jobs);
    return conflict ? refuse('invalid', job, [conflict]) : outcome;
  }
}
