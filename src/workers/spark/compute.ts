/** Has Spark compute a view's SQL into Parquet files in the archive, and finds the types of what came out. */
import { readDirectory } from '../../backends/catalog/directory.ts';
import { notPublished, type Head } from '../../backends/catalog/head.ts';
import { describeProblem } from '../../crds/problem.ts';
import { mebibytes } from '../../crds/spark.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { fitTable, usedColumns } from '../../pipeline/fit-table.ts';
import type { History } from '../history/history.ts';
import type { WorkerContext } from '../worker.ts';
import { clearExchange, exchangeFolder, hadoopPath, hadoopSettings, requireArchive } from './exchange.ts';
import { sparkName, sparkTable } from './inputs.ts';
import { describeResult, resultFiles, type SparkResult } from './result.ts';
import { submit, type SparkRequest } from './submit.ts';

/** A view's own settings replace these. */
const USUAL_SETTINGS = {
  // Otherwise an overflow wraps around, and a bad cast gives null.
  'spark.sql.ansi.enabled': 'true',
  'spark.sql.session.timeZone': 'UTC',
  'spark.ui.enabled': 'false',
  'spark.log.level': 'WARN',
  // Files are what loaders share out.
  'spark.sql.files.maxRecordsPerFile': '500000',
  'spark.sql.parquet.compression.codec': 'zstd',
};

/** The result is right only with these. */
const FIXED_SETTINGS = {
  'spark.sql.runSQLOnFiles': 'false',
  'spark.sql.files.ignoreMissingFiles': 'false',
  'spark.sql.files.ignoreCorruptFiles': 'false',
  'spark.sql.parquet.outputTimestampType': 'TIMESTAMP_MICROS',
  'spark.sql.parquet.datetimeRebaseModeInRead': 'CORRECTED',
  'spark.sql.parquet.datetimeRebaseModeInWrite': 'CORRECTED',
};

export interface SparkRun {
  head: Head;
  generation: number;
  historyOf(source: string): Promise<History>;
  sharedFolder?: string;
}

export async function computeOnSpark(context: WorkerContext, run: SparkRun, signal: AbortSignal): Promise<SparkResult> {
  const { plan, view } = run.head;
  const [sql, spark] = [view!.sql!, view!.spark!];
  const archive = requireArchive(context);
  const folder = exchangeFolder(plan.name, run.generation);
  await clearExchange(archive, plan.name, run.generation - 1);

  const { sources } = await readDirectory(context.store);
  const tables: SparkRequest['tables'] = [];
  for (const source of sql.sources) {
    const decoding = sources.find(({ name }) => name === source)?.decoding;
    if (!decoding) throw notPublished(`IngestSource ${source}`);
    const history = await run.historyOf(source);
    tables.push(await sparkTable({ source, decoding, history }, { archive, folder }, signal));
  }
  const target = `${folder}result`;
  const columns = usedColumns(plan.shape).map(sparkName);
  const settings = {
    'spark.app.name': view!.name,
    ...USUAL_SETTINGS,
    ...hadoopSettings(archive),
    ...spark.conf,
    ...FIXED_SETTINGS,
    'spark.driver.memory': `${mebibytes(spark.driverMemory)}m`,
  };
  const request = { tables, sql: sql.text, columns, target: hadoopPath(archive, target) };
  await submit({ request, settings, needsS3: archive.s3 !== undefined, sharedFolder: run.sharedFolder }, signal);

  const files = await resultFiles(archive, `${target}/`);
  const fit = fitTable(`BatchView ${view!.name}`, await describeResult(archive, files[0], signal), plan.shape, plan);
  if (fit.state !== 'ready') throw new HeadraceError('sql-refused', fit.problems.map(describeProblem).join(' '));
  return { folder: `${target}/`, files: files.length, output: fit.plan };
}
