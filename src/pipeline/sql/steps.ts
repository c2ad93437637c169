/** Turns a job's steps into one query. */
import { DuckDBTypeId, type DuckDBType } from '@duckdb/node-api';
import { hint } from '../../crds/problem.ts';
import type { Step } from '../../crds/stream-job.ts';
import { messageOf } from '../errors.ts';
import type { Column } from '../plan.ts';
import type { ForbiddenFunctions } from './functions.ts';
import { narrow, type Narrowing } from './narrowing.ts';
import { carryPosition, POSITION } from './row-wise.ts';
import { firstLineOf, type Sandbox } from './sandbox.ts';
import { parseSelect, printSelect, SqlFault } from './syntax-tree.ts';

export interface CompiledSteps {
  /** Wraps a query of the records, with their positions, into one of the output rows, with theirs. */
  over(records: string): string;
  /** The same for records whose fields have been narrowed. */
  overNarrowed(records: string): string;
  narrowing: Narrowing;
  output: Column[];
}

export class StepFault extends SqlFault {
  readonly step: number;

  constructor(step: number, fault: SqlFault) {
    super(fault.message, fault.line);
    this.step = step;
  }
}

export function columnOf(name: string, type: DuckDBType): Column {
  const id = DuckDBTypeId[type.typeId];
  if (type.typeId === DuckDBTypeId.DECIMAL) return { name, type: 'decimal', scale: type.scale };
  if (type.alias === 'JSON' || /^(LIST|ARRAY|STRUCT|MAP)$/.test(id)) return { name, type: 'json' };
  if (/^U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/.test(id)) return { name, type: 'integer' };
  if (/^(TIMESTAMP|DATE)/.test(id)) return { name, type: 'timestamp' };
  if (/^(FLOAT|DOUBLE)$/.test(id)) return { name, type: 'float' };
  return { name, type: id === 'BOOLEAN' ? 'boolean' : 'string' };
}

export async function describe(sandbox: Sandbox, sql: string): Promise<Column[]> {
  const statement = await sandbox.connection.prepare(sql);
  try {
    return Array.from({ length: statement.columnCount }, (_, index) =>
      columnOf(statement.columnName(index), statement.columnType(index)),
    );
  } finally {
    statement.destroySync();
  }
}

export function bindingFault(error: unknown, input: Column[], inputName: string): SqlFault {
  const message = messageOf(error);
  const line = /^LINE (\d+):/m.exec(message)?.[1];
  const missing = /(?:Referenced column|does not have a column named) "(.*?)"/.exec(message)?.[1];
  const names = input.map(({ name }) => name);
  const words =
    missing === undefined
      ? (message.split(/\n\n|\n\tCandidate/)[0] ?? '').replace(/^.*?\w+ Error: /, '').replace(/\s+/g, ' ')
      : `no column "${missing}" in ${inputName}. ${hint(missing, names)}`;
  return new SqlFault(words, line === undefined ? undefined : Number(line) - 1);
}

export function checkNames(output: Column[]): void {
  const names = output.map(({ name }) => name.toLowerCase());
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated !== undefined) {
    throw new SqlFault(`the query gives two columns named "${repeated}". Rename one, or use * REPLACE.`);
  }
  if (names.includes(POSITION)) throw new SqlFault(`the name ${POSITION} is reserved. Choose another.`);
}

function chain(input: string, step: string): string {
  return `with input as not materialized (${input}) select * from (${step})`;
}

/** `records` is a query with the source's columns and a position. `sourceName` is for messages. */
export async function compileSteps(
  sandbox: Sandbox,
  functions: ForbiddenFunctions,
  { steps, records, sourceName }: { steps: Step[]; records: string; sourceName: string },
): Promise<CompiledSteps> {
  const carrying: string[] = [];
  const narrowed: string[] = [];
  let narrowing: Narrowing = new Map();
  const over = (input: string): string => carrying.reduce(chain, input);
  const visible = (): string => `select * exclude (${POSITION}) from (${over(records)})`;
  let columns = await describe(sandbox, visible());
  for (const [index, { sql = '' }] of steps.entries()) {
    try {
      const tree = await parseSelect(sandbox, sql);
      const names = columns.map(({ name }) => name);
      carryPosition(tree, sql, functions, names);
      // The step is bound as it was written, so that an error points into the user's own text.
      await sandbox.rows(`create or replace temp table input as ${visible()} limit 0`);
      const written = await describe(sandbox, sql).catch((error: unknown) => {
        throw bindingFault(error, columns, index === 0 ? `source ${sourceName}` : 'the step before');
      });
      await sandbox.rows('drop table temp.input');
      checkNames(written);
      carrying.push(await printSelect(sandbox, tree));
      if (index === 0) narrowing = narrow(tree, columns);
      narrowed.push(await printSelect(sandbox, tree));
      columns = await describe(sandbox, visible());
      if (columns.map(({ type }) => type).join() !== written.map(({ type }) => type).join()) {
        throw new Error('its columns change when each row is traced to its record');
      }
    } catch (error) {
      if (error instanceof SqlFault) throw new StepFault(index, error);
      throw new StepFault(index, new SqlFault(`this form of SQL is not supported in a step: ${firstLineOf(error)}`));
    }
  }
  return { over, overNarrowed: (input) => narrowed.reduce(chain, input), narrowing, output: columns };
}
