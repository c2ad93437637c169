/** Runs a view's SQL over its sources' histories, and gives the result as a table's rows. */
import { mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Shapes } from '../../backends/catalog/revisions.ts';
import type { Row } from '../../backends/store/store.ts';
import { VIEW_SQL_MEMORY_MEGABYTES } from '../../pipeline/limits.ts';
import type { ViewPlan } from '../../pipeline/plan.ts';
import { parseSelect, printSelect } from '../../pipeline/sql/syntax-tree.ts';
import { openSourceTables } from '../history/source-tables.ts';
import type { WorkerContext } from '../worker.ts';
import { resultRows } from './result-rows.ts';

type ViewSql = NonNullable<ViewPlan['sql']>;

export async function* sqlRows(
  context: WorkerContext,
  sql: ViewSql,
  { arrivedBy }: { arrivedBy?: number },
  signal: AbortSignal,
): AsyncGenerator<Row[]> {
  const shapeId = await new Shapes(context.store).save({ shape: sql.shape });
  const spillDirectory = await mkdtemp(join(tmpdir(), 'headrace-spill-'));
  const limits = {
    spillDirectory,
    memoryMegabytes: VIEW_SQL_MEMORY_MEGABYTES,
    // The run's deadline, or the query's, is what bounds the SQL.
    timeMillis: Infinity,
    threads: Math.min(4, availableParallelism()),
  };
  try {
    const tables = await openSourceTables(context, sql.sources, { arrivedBy, limits, signal });
    const interrupt = (): void => tables.sandbox.connection.interrupt();
    signal.addEventListener('abort', interrupt);
    try {
      const query = await printSelect(tables.sandbox, await parseSelect(tables.sandbox, sql.text));
      yield* resultRows(tables.sandbox, { query, output: sql, shapeId, number: 0 }, signal);
    } finally {
      signal.removeEventListener('abort', interrupt);
      await tables.close();
    }
  } finally {
    await rm(spillDirectory, { recursive: true, force: true });
  }
}
