/** One view with a join, on the default engine and on a local Spark, over the same archive. */
import { hash } from 'node:crypto';
import { sparkEnvironment } from '../e2e/services/spark.ts';
import { requireHead } from '../src/backends/catalog/head.ts';
import { publishTable, publishView } from '../src/backends/catalog/publish.ts';
import { readView, viewRanges } from '../src/backends/catalog/view.ts';
import type { Store } from '../src/backends/store/store.ts';
import { SPARK_DEFAULTS } from '../src/crds/spark.ts';
import type { Column, ViewPlan } from '../src/pipeline/plan.ts';
import { typical, withHistory, type History, type RunFigures } from './history.ts';
import { spell, table } from './report.ts';
import type { SoloOptions } from './solo.ts';

export const ENGINE_RECORDS = 5_000_000;

/** Each minute's posts and their length, by how often their author has posted in all. Both dialects read it alike. */
const SQL = `
  select activity, date_trunc('minute', posted) as minute, count(*) as posts, sum(length(tweet)) as letters
  from tweets join (select userid, count(*) as activity from tweets group by userid) using (userid)
  group by 1, 2`;
const SHAPE = { key: ['activity'], time: { column: 'minute' }, columns: ['posts', 'letters'] };
const OUTPUT: Column[] = [
  { name: 'activity', type: 'integer' },
  { name: 'minute', type: 'timestamp' },
  { name: 'posts', type: 'integer' },
  { name: 'letters', type: 'integer' },
];

const ENGINES = ['duckdb', 'spark'] as const;

async function publish({ stage: { backends, plans } }: History, engine: (typeof ENGINES)[number]): Promise<void> {
  const sql = { text: SQL, sources: [plans.source.name], shape: SHAPE };
  const spark = { ...SPARK_DEFAULTS, driverMemory: '2Gi', conf: { 'spark.sql.shuffle.partitions': '8' } };
  const once = { timeZone: 'UTC', recompute: 'all', parallelism: 1, retries: 0, deadlineMillis: 3_600_000 } as const;
  const view: ViewPlan = { ...once, name: engine, table: engine, dependsOn: [] };
  await publishTable(backends, { name: engine, shape: SHAPE, storage: plans.table.storage });
  await publishView(
    backends,
    engine === 'spark'
      ? { ...view, spark, sql: { ...sql, engine, output: [] } }
      : { ...view, sql: { ...sql, output: OUTPUT } },
  );
}

async function digestOf(store: Store, name: string): Promise<{ digest: string; posts: number }> {
  const view = await readView(store, name, (await requireHead(store, name)).active);
  const lines: string[] = [];
  let posts = 0;
  for await (const page of store.read(
    name,
    viewRanges(view).map(({ partition }) => partition),
  )) {
    for (const { key, time, value } of page) {
      lines.push([key, time, value].join());
      posts += Number((JSON.parse(value) as string[])[1]);
    }
  }
  return { digest: hash('sha1', lines.sort().join('\n')), posts };
}

export async function benchmarkEngines(options: SoloOptions): Promise<RunFigures[]> {
  const { records, rounds = 1 } = options;
  const variables = await sparkEnvironment();
  return withHistory(records, options, async (history) => {
    const runs: RunFigures[] = [];
    for (const engine of ENGINES) await publish(history, engine);
    for (let round = 0; round < rounds; round++) {
      for (const engine of ENGINES) runs.push(await history.runTable(engine, records, engine, variables));
      const [one, other] = await Promise.all(ENGINES.map((name) => digestOf(history.stage.backends.store, name)));
      if (one!.digest !== other!.digest || one!.posts !== records) throw new Error("The engines' rows are not right.");
    }
    return ENGINES.map((engine) => typical(runs.filter(({ what }) => what === engine)));
  });
}

export function reportEngines(runs: RunFigures[]): string {
  const rows = runs.map(({ what, seconds, rows: written }) => [what, spell(seconds, 1), spell(written)]);
  return [
    `## engines: a join over ${spell(runs[0]!.history)} posts\n`,
    'Both gave the same rows.\n',
    ...table([['Engine', 'Seconds', 'Rows written'], ...rows]),
    '',
  ].join('\n');
}
