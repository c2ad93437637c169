/** Runs a view's SQL over its sources' histories, and gives the result as a table's rows. */
import { mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Shapes } from '../../backends/catalog/revisions.ts';
import type { Row } from '../../backends/store/store.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { VIEW_SQL_MEMORY_MEGABYTES } from '../../pipeline/limits.ts';
import type { ViewPlan } from '../../pipeline/plan.ts';
import { identifier } from '../../pipeline/sql/quote.ts';
import { POSITION } from '../../pipeline/sql/row-wise.ts';
import { firstLineOf, type Sandbox } from '../../pipeline/sql/sandbox.ts';
import { parseSelect, printSelect } from '../../pipeline/sql/syntax-tree.ts';
import { refusalsIn, tableRowsQuery } from '../../pipeline/sql/table-rows.ts';
import { openSourceTables } from '../history/source-tables.ts';
import type { WorkerContext } from '../worker.ts';
import { outputToRows } from './output-to-rows.ts';

type ViewSql = NonNullable<ViewPlan['sql']>;

const ROWS_IN_A_CHUNK = 30_720;

async function* resultRows(
  sandbox: Sandbox,
  sql: ViewSql,
  shapeId: string,
  signal: AbortSignal,
): AsyncGenerator<Row[]> {
  const run = <T extends [string] | [number]>(text: string): Promise<T[]> =>
    sandbox.rows<T>(text).catch((cause: unknown) => {
      signal.throwIfAborted();
      throw new HeadraceError('sql-failed', `The view's SQL failed: ${firstLineOf(cause)}`, { cause });
    });
  const columns = sql.output.map(({ name }) => identifier(name)).join(', ');
  const select = await printSelect(sandbox, await parseSelect(sandbox, sql.text));
  await run(
    `create temp table __result as select ${columns}, row_number() over () - 1 as ${POSITION} from (${select})`,
  );
  const [[count = 0] = []] = await run<[number]>('select count(*)::double from __result');
  for (let from = 0; from < count; from += ROWS_IN_A_CHUNK) {
    signal.throwIfAborted();
    const chunk = `from __result where ${POSITION} >= ${from} and ${POSITION} < ${from + ROWS_IN_A_CHUNK}`;
    const pieces = (await run<[string]>(tableRowsQuery(sql, shapeId, chunk, '0'))).map(([text]) => text.split('\n'));
    for (const reason of refusalsIn(pieces).values()) {
      throw new HeadraceError('sql-failed', `The view's SQL gave a row that the table cannot hold: ${reason}`);
    }
    yield outputToRows(pieces, sql, shapeId, (position) => ['sql.0', position]);
  }
}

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
      yield* resultRows(tables.sandbox, sql, shapeId, signal);
    } finally {
      signal.removeEventListener('abort', interrupt);
      await tables.close();
    }
  } finally {
    await rm(spillDirectory, { recursive: true, force: true });
  }
}
