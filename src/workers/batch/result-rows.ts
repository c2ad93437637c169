/** Gives the result of a view's SQL as a table's rows, a chunk at a time. */
import type { Row } from '../../backends/store/store.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { TableOutput } from '../../pipeline/plan.ts';
import { identifier } from '../../pipeline/sql/quote.ts';
import { POSITION } from '../../pipeline/sql/row-wise.ts';
import { firstLineOf, type Sandbox } from '../../pipeline/sql/sandbox.ts';
import { refusalsIn, tableRowsQuery } from '../../pipeline/sql/table-rows.ts';
import { outputToRows } from './output-to-rows.ts';

const ROWS_IN_A_CHUNK = 30_720;

interface Result {
  query: string;
  output: TableOutput;
  shapeId: string;
  /** Tells its rows from those of the other pieces of one result. */
  number: number;
}

export async function* resultRows(
  sandbox: Sandbox,
  { query, output, shapeId, number }: Result,
  signal: AbortSignal,
): AsyncGenerator<Row[]> {
  const run = <T extends [string] | [number]>(text: string): Promise<T[]> =>
    sandbox.rows<T>(text).catch((cause: unknown) => {
      signal.throwIfAborted();
      throw new HeadraceError('sql-failed', `The view's SQL failed: ${firstLineOf(cause)}`, { cause });
    });
  const columns = output.output.map(({ name }) => identifier(name)).join(', ');
  await run(`create temp table __result as select ${columns}, row_number() over () - 1 as ${POSITION} from (${query})`);
  const [[count = 0] = []] = await run<[number]>('select count(*)::double from __result');
  for (let from = 0; from < count; from += ROWS_IN_A_CHUNK) {
    signal.throwIfAborted();
    const chunk = `from __result where ${POSITION} >= ${from} and ${POSITION} < ${from + ROWS_IN_A_CHUNK}`;
    const pieces = (await run<[string]>(tableRowsQuery(output, shapeId, chunk, '0'))).map(([text]) => text.split('\n'));
    for (const reason of refusalsIn(pieces).values()) {
      throw new HeadraceError('sql-failed', `The view's SQL gave a row that the table cannot hold: ${reason}`);
    }
    yield outputToRows(pieces, output, shapeId, (position) => [`sql.${number}`, position]);
  }
}
