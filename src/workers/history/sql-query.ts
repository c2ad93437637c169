/** Answers one SELECT over the history of the namespace's sources. */
import { readDirectory } from '../../backends/catalog/directory.ts';
import { HeadraceError, messageOf } from '../../pipeline/errors.ts';
import type { Column } from '../../pipeline/plan.ts';
import { literal } from '../../pipeline/sql/quote.ts';
import { Sandbox } from '../../pipeline/sql/sandbox.ts';
import { sourcesNamedIn } from '../../pipeline/sql/source-tables.ts';
import { describe } from '../../pipeline/sql/describe.ts';
import { SqlFault } from '../../pipeline/sql/syntax-tree.ts';
import { storedSql, toJson, type Stored } from '../../pipeline/values.ts';
import { badQuery } from '../query/parameters.ts';
import type { WorkerContext } from '../worker.ts';
import type { SqlLimits } from './limits.ts';
import { openSourceTables } from './source-tables.ts';

export interface Question {
  sql: string;
  arrivedBy: number | undefined;
}

export interface SqlAnswer {
  columns: Column[];
  /** The JSON text of each cell. */
  rows: string[][];
  completeSince: number;
}

const THREADS = 2;
const LONGEST_MESSAGE = 2000;

function tooLarge(message: string): HeadraceError {
  return new HeadraceError('query-too-large', message);
}

async function sourcesOf({ store }: WorkerContext, sql: string): Promise<string[]> {
  const known = (await readDirectory(store)).sources.map(({ name }) => name);
  const parser = await Sandbox.open();
  try {
    return await sourcesNamedIn(parser, sql, known);
  } catch (error) {
    if (error instanceof RangeError) throw badQuery('The SQL is nested too deeply.');
    if (!(error instanceof SqlFault)) throw error;
    const dashed = known.find((name) => name.includes('-') && new RegExp(`(?<!")\\b${name}\\b`).test(sql));
    const advice = dashed === undefined ? '' : ` Write a name that has a dash in double quotes: "${dashed}".`;
    throw badQuery(`${error.line === undefined ? 'SQL' : `SQL, line ${error.line + 1}`}: ${error.message}${advice}`);
  } finally {
    parser.close();
  }
}

/** A row is an object, so a name that is taken gets a number. */
function withDistinctNames(columns: Column[]): Column[] {
  const taken = new Set<string>();
  return columns.map((column) => {
    let { name } = column;
    for (let number = 1; taken.has(name); number++) name = `${column.name}_${number}`;
    taken.add(name);
    return { ...column, name };
  });
}

async function refuseParameters({ connection }: Sandbox, sql: string): Promise<void> {
  const statement = await connection.prepare(sql);
  const { parameterCount } = statement;
  statement.destroySync();
  if (parameterCount > 0) throw badQuery('SQL: there are no parameters such as $1 or ?. Write the value in its place.');
}

/** The result is gathered inside the sandbox, under its memory limit, and measured before any of it comes out. */
async function run(sandbox: Sandbox, sql: string, limits: SqlLimits): Promise<Omit<SqlAnswer, 'completeSince'>> {
  await refuseParameters(sandbox, sql);
  const columns = withDistinctNames(await describe(sandbox, sql));
  const numbered = columns.map((column, at) => ({ ...column, name: `c${at}` }));
  await sandbox.rows(`create table _answer as
    select json_array(${numbered.map(storedSql).join(', ')})::varchar as cells
    from query(${literal(sql)}) asked(${numbered.map(({ name }) => name).join(', ')}) limit ${limits.rows + 1}`);
  const [size] = await sandbox.rows<[number, number]>(
    'select count(*)::double, coalesce(sum(strlen(cells)), 0)::double from _answer',
  );
  const [count, bytes] = size!;
  const advice = 'Add a LIMIT or a filter, or export a BatchView.';
  if (count > limits.rows) throw tooLarge(`The result has more than ${limits.rows} rows. ${advice}`);
  const nameBytes = Buffer.byteLength(JSON.stringify(columns.map(({ name }) => name)));
  if (bytes + count * nameBytes > limits.resultBytes) {
    throw tooLarge(`The result is larger than ${limits.resultBytes / 2 ** 20} MiB. ${advice}`);
  }
  const rows = (await sandbox.rows<[string]>('from _answer')).map(([cells]) =>
    (JSON.parse(cells) as Stored[]).map((value, at) => toJson(value, columns[at]!)),
  );
  return { columns, rows };
}

/** DuckDB's words and hints, without its excerpt of the query, which may be of the wrapping around the user's. */
function explain(error: unknown, limits: SqlLimits): unknown {
  const message = messageOf(error);
  if (error instanceof HeadraceError) return error;
  if (error instanceof RangeError) return badQuery('A time in the result is out of range. Cast it to varchar.');
  if (message.startsWith('Out of Memory Error')) {
    return tooLarge(
      `The query needs more than ${limits.memoryMegabytes} MiB of memory. Filter or group more, or make it a BatchView with sql.`,
    );
  }
  if (!/^[A-Za-z ]+ Error: /.test(message) || /^(INTERNAL|FATAL)/.test(message)) return error;
  const words = message.split(/\n+LINE \d+:/)[0]!.replace(/\s*\n\s*/g, ' ');
  return badQuery(`SQL: ${words.slice(0, LONGEST_MESSAGE)}`);
}

export async function answerSql(
  context: WorkerContext,
  { sql, arrivedBy }: Question,
  limits: SqlLimits,
  gone: AbortSignal,
): Promise<SqlAnswer> {
  const sources = await sourcesOf(context, sql);
  const overdue = AbortSignal.timeout(limits.millis);
  try {
    const tables = await openSourceTables(context, sources, {
      arrivedBy,
      limits: { memoryMegabytes: limits.memoryMegabytes, timeMillis: 2 * limits.millis, threads: THREADS },
      signal: AbortSignal.any([gone, overdue]),
    });
    const answer = await run(tables.sandbox, sql, limits)
      .catch((error: unknown) => {
        throw explain(error, limits);
      })
      .finally(() => tables.close());
    return { ...answer, completeSince: tables.completeSince };
  } catch (error) {
    if (!overdue.aborted) throw error;
    throw tooLarge(
      `The query took more than ${limits.millis / 1000} s. Ask for less, or make it a BatchView with sql.`,
    );
  }
}
