/** Makes the keyspace and tables that are missing. What exists is never altered, so operators may tune it. */
import { createHash } from 'node:crypto';
import { types } from 'cassandra-driver';
import { checkFormat, unavailable } from '../../../pipeline/errors.ts';
import { REGISTERS_TABLE, tableName } from './names.ts';
import type { Connection, Session } from './session.ts';

/** Kept in each table's comment. */
const FORMAT = 1;
const DDL_TIMEOUT_MILLIS = 60_000;

const ROWS = '(part text, key text, time bigint, origin text, value text, PRIMARY KEY (part, key, time, origin))';
const REGISTERS = '(name text PRIMARY KEY, version bigint, value text, changes map<int, text>)';

/** The driver documents these, of a result's info and of its metadata, but its types lack them. */
interface Agreement {
  isSchemaInAgreement: boolean;
  checkSchemaAgreement(): Promise<boolean>;
}

export function schemaPreparer(
  session: Session,
  keyspace: string,
  replicationFactor: number,
): (tables: string[]) => Promise<void> {
  let last: Promise<unknown> = Promise.resolve();
  // Stays false through a failed call, whose retry finds the tables there and must still wait for every node.
  let agreed = true;

  async function prepare({ client, dataCenter }: Connection, tables: string[]): Promise<void> {
    const wanted = new Map([[REGISTERS_TABLE, REGISTERS], ...tables.map((table) => [tableName(table), ROWS] as const)]);
    const existing = await existingTables(client, keyspace);
    const statements = [...wanted]
      .filter(([name]) => !existing.has(name))
      .map(([name, columns]) => createTable(`${keyspace}.${name}`, columns));
    if (existing.size === 0) statements.unshift(createKeyspace(keyspace, dataCenter, replicationFactor));
    for (const statement of statements) {
      agreed = false;
      const { info } = await client.execute(statement, [], { prepare: false, readTimeout: DDL_TIMEOUT_MILLIS });
      if (!(info as unknown as Agreement).isSchemaInAgreement) throw disagreement();
    }
    agreed ||= await (client.metadata as unknown as Agreement).checkSchemaAgreement();
    if (!agreed) throw disagreement();
  }

  return (tables) => {
    const result = last.then(() => session.run(undefined, (connection) => prepare(connection, tables)));
    last = result.catch(() => undefined);
    return result;
  };
}

function disagreement(): Error {
  return unavailable('Cassandra', 'its nodes do not agree on the schema yet.');
}

async function existingTables(client: Connection['client'], keyspace: string): Promise<Set<string>> {
  const result = await client.execute(
    'SELECT table_name, comment FROM system_schema.tables WHERE keyspace_name = ?',
    [keyspace],
    { consistency: types.consistencies.localOne },
  );
  const names = new Set<string>();
  for await (const row of result) {
    const format = /^Headrace format (\d+)/.exec(row.comment as string)?.[1];
    checkFormat(`The Cassandra table ${keyspace}.${row.table_name}`, Number(format ?? FORMAT), FORMAT);
    names.add(row.table_name as string);
  }
  return names;
}

/** In one data centre only, since LOCAL_SERIAL orders changes within one. */
function createKeyspace(keyspace: string, dataCenter: string, replicationFactor: number): string {
  const replicas = `'${dataCenter.replaceAll("'", "''")}': ${replicationFactor}`;
  return `CREATE KEYSPACE IF NOT EXISTS ${keyspace} WITH replication = {'class': 'NetworkTopologyStrategy', ${replicas}}`;
}

/** Two nodes that create one table at once would each give it a random id, and never agree. So the name decides it. */
function createTable(name: string, columns: string): string {
  const id = new types.Uuid(createHash('sha256').update(name).digest().subarray(0, 16));
  return `CREATE TABLE IF NOT EXISTS ${name} ${columns} WITH ID = '${id.toString()}' AND comment = 'Headrace format ${FORMAT}'`;
}
