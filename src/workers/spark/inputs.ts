/** A source's history as a list of files for Spark. Most are read where they lie, and the rest are made for the run. */
import type { Archive } from '../../backends/archive/archive.ts';
import { DEFAULT_DECIMAL_SCALE, type Field } from '../../crds/source-format.ts';
import type { Decoding } from '../../pipeline/plan.ts';
import { identifier } from '../../pipeline/sql/quote.ts';
import { Sandbox } from '../../pipeline/sql/sandbox.ts';
import { storedName } from '../archive/layout.ts';
import { LEVELS, writeParquet } from '../archive/parquet.ts';
import { Scratch } from '../archive/scratch.ts';
import type { History } from '../history/history.ts';
import { hadoopPath } from './exchange.ts';
import type { SparkRequest } from './submit.ts';

const SPARK_TYPES = {
  string: 'string',
  integer: 'bigint',
  float: 'double',
  boolean: 'boolean',
  timestamp: 'timestamp',
  json: 'string',
};
/** Only sizes row groups. A made file holds no more than an archived one. */
const MOST_BYTES = 48 * 1024 * 1024;

export interface Input {
  source: string;
  decoding: Decoding;
  history: History;
}

/** Names hold no backticks. */
export function sparkName(name: string): string {
  return `\`${name}\``;
}

function sparkType({ type, scale = DEFAULT_DECIMAL_SCALE }: Field): string {
  return type === 'decimal' ? `decimal(38, ${scale})` : SPARK_TYPES[type];
}

/** The log's tail, and files with other fields or with records to erase. */
async function* madeFiles(
  { source, decoding, history }: Input,
  except: Set<string>,
  { archive, folder }: { archive: Archive; folder: string },
  signal: AbortSignal,
): AsyncGenerator<string> {
  const scratch = await Scratch.open();
  const sandbox = await Sandbox.open({
    directories: [scratch.directory, ...history.directories],
    timeMillis: Infinity,
  });
  const columns = decoding.fields.map(({ name }) => `${identifier(name)} as ${identifier(storedName(name))}`);
  let count = 0;
  try {
    for await (const { query, rows } of history.files({ decoding, end: () => Infinity, except }, signal)) {
      const [path, key] = [scratch.newPath(), `${folder}input/${source}/${count++}.parquet`];
      const records = `select ${columns.join(', ')} from (${query}) where _reason is null`;
      await writeParquet(sandbox, records, { path, level: LEVELS.scratch, size: { rows, rawBytes: MOST_BYTES } });
      await archive.put(key, path, signal);
      await scratch.discard(path);
      yield key;
    }
  } finally {
    sandbox.close();
    await scratch.close();
  }
}

export async function sparkTable(
  input: Input,
  exchange: { archive: Archive; folder: string },
  signal: AbortSignal,
): Promise<SparkRequest['tables'][number]> {
  const { fields } = input.decoding;
  const current = input.history.currentFiles(input.decoding);
  const keys = current.filter(({ undecodable }) => !undecodable).map(({ key }) => key);
  for await (const key of madeFiles(input, new Set(current.map(({ key }) => key)), exchange, signal)) keys.push(key);
  return {
    name: sparkName(input.source),
    schema: fields.map((field) => `${sparkName(storedName(field.name))} ${sparkType(field)}`).join(', '),
    columns: fields.map(({ name }) => `${sparkName(storedName(name))} as ${sparkName(name)}`),
    // Spark takes a path to read as a pattern.
    files: keys.map((key) => hadoopPath(exchange.archive, key).replace(/[\\*?[\]{}]/g, '\\$&')),
  };
}
