/** Checks what a BatchView's schema cannot, and plans it. */
import { durationMillis } from '../crds/duration.ts';
import type { Resource } from '../crds/kinds.ts';
import { hint } from '../crds/problem.ts';
import { SPARK_DEFAULTS, type Spark } from '../crds/spark.ts';
import { messageOf } from './errors.ts';
import { refuse, type Fault, type Outcome } from './outcome.ts';
import type { ViewPlan } from './plan.ts';
import { sparkFaults } from './resolve-spark.ts';
import { normalizeSchedule } from './schedule.ts';
import { recomputeFaults } from './stateful/requirements.ts';
import { timeZoneFaults } from './time-zone.ts';

type View = Resource<'BatchView'>;

/** The names along a chain of dependencies that leads from the view back to it. */
function cycleThrough(start: View, views: View[]): string[] | undefined {
  const seen = new Set<string>();
  const follow = (view: View, chain: string[]): string[] | undefined => {
    for (const name of view.spec.dependsOn ?? []) {
      if (name === start.metadata.name) return [...chain, name];
      const next = seen.has(name) ? undefined : views.find(({ metadata }) => metadata.name === name);
      seen.add(name);
      const cycle = next && follow(next, [...chain, name]);
      if (cycle) return cycle;
    }
    return undefined;
  };
  return follow(start, [start.metadata.name]);
}

function sparkOf({ spec }: View): Spark | undefined {
  return spec.engine === 'spark' ? (spec.spark ?? SPARK_DEFAULTS) : undefined;
}

function faultsOf(view: View, views: View[], jobs: Resource<'StreamJob'>[]): Fault[] {
  const { table, sql, timeZone, export: target } = view.spec;
  const faults = [...timeZoneFaults(timeZone), ...recomputeFaults(view, jobs)];
  const add = (field: string[], message: string): void => void faults.push({ path: ['spec', ...field], message });
  const first = views.find(({ spec }) => spec.table === table)!;
  if (first !== view)
    add(['table'], `BatchView ${first.metadata.name} already rebuilds ${table}. A table may have one view.`);
  const job = sql === undefined ? undefined : jobs.find(({ spec }) => spec.table === table);
  if (job)
    add(
      ['sql'],
      `StreamJob ${job.metadata.name} feeds ${table}. Leave sql out to run the job's steps, or give this view a table of its own.`,
    );
  const cycle = cycleThrough(view, views);
  if (cycle) add(['dependsOn'], `these views wait for each other: ${cycle.join(' → ')}.`);
  const endpoint = target?.s3?.endpoint;
  if (endpoint !== undefined && !(/^https?:\/\//.test(endpoint) && URL.canParse(endpoint))) {
    add(['export', 's3', 'endpoint'], `"${endpoint}" is not a URL such as https://s3.example.com.`);
  }
  return faults;
}

/** The plan lacks its SQL, which needs the sources. `views` are all those of the namespace, in the order of their names. */
export function resolveView(view: View, views: View[], jobs: Resource<'StreamJob'>[]): Outcome<ViewPlan> {
  const { table, timeZone, recompute, dependsOn = [], parallelism, retries, deadline } = view.spec;
  const spark = sparkOf(view);
  const faults = [...faultsOf(view, views, jobs), ...(spark ? sparkFaults(spark) : [])];
  let schedule: string | undefined;
  try {
    schedule = view.spec.schedule && normalizeSchedule(view.spec.schedule);
  } catch (error) {
    faults.push({ path: ['spec', 'schedule'], message: messageOf(error) });
  }
  if (faults.length > 0) return refuse('invalid', view, faults);
  const tables = new Map(views.map(({ metadata, spec }) => [metadata.name, spec.table]));
  const missing = dependsOn.flatMap((name, at) =>
    tables.has(name)
      ? []
      : [{ path: ['spec', 'dependsOn', at], message: `no BatchView "${name}". ${hint(name, [...tables.keys()])}` }],
  );
  if (missing.length > 0) return refuse('waiting', view, missing);
  const plan: ViewPlan = {
    name: view.metadata.name,
    table,
    schedule,
    timeZone,
    recompute: recompute === 'all' || recompute === 'none' ? recompute : { millis: durationMillis(recompute) },
    dependsOn: [...new Set(dependsOn.map((name) => tables.get(name)!))],
    parallelism: spark?.loaders ?? parallelism,
    retries,
    deadlineMillis: durationMillis(deadline),
    export: view.spec.export,
    ...(spark && { spark }),
  };
  return { state: 'ready', plan };
}
