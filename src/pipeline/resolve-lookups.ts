/** Reads a job's lookups, inline or from ConfigMaps, into rows of text. */
import { parse } from 'csv-parse/sync';
import type { Resource } from '../crds/kinds.ts';
import { MAX_LOOKUP_BYTES, type Lookup } from '../crds/lookup.ts';
import { hint } from '../crds/problem.ts';
import { messageOf } from './errors.ts';
import { refuse, repeatedNames, type Fault, type Outcome } from './outcome.ts';
import type { LookupTable } from './plan.ts';

/** Each ConfigMap's `data`, by its name. */
export type ConfigMaps = ReadonlyMap<string, Record<string, string>>;

/** The tables that a sandbox has already. */
const RESERVED = ['input', 'records', 'frames'];
/** A revision is stored as one value. */
const MAX_JOB_LOOKUP_BYTES = 2 * MAX_LOOKUP_BYTES;

/** The names of the ConfigMaps that a job needs. */
export function configMapsOf({ spec }: Resource<'StreamJob'>): string[] {
  return [...new Set(spec.lookups?.flatMap(({ configMap }) => configMap?.name ?? []))].sort();
}

export function rowsPath({ configMap }: Lookup, at: number): Fault['path'] {
  return ['spec', 'lookups', at, configMap ? 'configMap' : 'csv'];
}

function settingFaults({ name, columns, key = [], period, prefix }: Lookup, at: number): Fault[] {
  const path = (...rest: Fault['path']): Fault['path'] => ['spec', 'lookups', at, ...rest];
  const names = columns.map((column) => column.name);
  const use = (given: string | undefined, where: Fault['path'], type?: string): Fault[] => {
    const column = columns.find((candidate) => candidate.name === given);
    if (given === undefined || (column && column.type === (type ?? column.type))) return [];
    return [
      { path: where, message: column ? `${given} must be a ${type}.` : `no column "${given}". ${hint(given, names)}` },
    ];
  };
  return [
    ...(RESERVED.includes(name.toLowerCase())
      ? [{ path: path('name'), message: `${name} is reserved. Choose another name.` }]
      : []),
    ...repeatedNames(columns.map((column, index) => ({ name: column.name, path: path('columns', index, 'name') }))),
    ...key.flatMap((column, index) => use(column, path('key', index))),
    ...use(period?.from, path('period', 'from'), 'timestamp'),
    ...use(period?.to, path('period', 'to'), 'timestamp'),
    ...use(prefix, path('prefix'), 'string'),
  ];
}

function absence({ configMap }: Lookup, configMaps: ConfigMaps): string | undefined {
  if (!configMap) return undefined;
  const { name, key } = configMap;
  const data = configMaps.get(name);
  if (!data)
    return `no ConfigMap "${name}". Create it in the job's namespace, or, for a local run, put it in the YAML.`;
  return Object.hasOwn(data, key)
    ? undefined
    : `ConfigMap ${name} has no key "${key}". ${hint(key, Object.keys(data))}`;
}

/** Returns why the text cannot be read, if that is so. */
function rowsOf({ columns, prefix }: Lookup, text: string): LookupTable['rows'] | string {
  let table: string[][];
  try {
    const delimiter = /[,;\t|]/.exec(/^\s*(.*)/.exec(text)![1]!)?.[0] ?? ',';
    // A spreadsheet writes an empty row as separators alone.
    const skips = { skip_empty_lines: true, skip_records_with_empty_values: true };
    table = parse(text, { delimiter, bom: true, trim: true, record_delimiter: ['\r\n', '\n', '\r'], ...skips });
  } catch (error) {
    return `this is not CSV with a header: ${messageOf(error)}.`;
  }
  const [header = [], ...rows] = table;
  const folded = header.map((name) => name.toLowerCase());
  const places = columns.map(({ name }) => folded.indexOf(name.toLowerCase()));
  for (const [at, { name }] of columns.entries()) {
    if (places[at] === -1) return `the header has no column "${name}". ${hint(name, header)}`;
    if (folded.lastIndexOf(name.toLowerCase()) !== places[at]) return `the header names "${name}" twice.`;
  }
  // The empty prefix is the one that every text has.
  return rows.map((row) => places.map((place, at) => row[place] || (columns[at]!.name === prefix ? '' : null)));
}

export function resolveLookups(job: Resource<'StreamJob'>, configMaps: ConfigMaps): Outcome<LookupTable[]> {
  const { lookups = [] } = job.spec;
  const faults = [
    ...repeatedNames(lookups.map(({ name }, at) => ({ name, path: ['spec', 'lookups', at, 'name'] }))).map((fault) => ({
      ...fault,
      message: 'this name is used twice. Give each lookup its own.',
    })),
    ...lookups.flatMap(settingFaults),
  ];
  if (faults.length > 0) return refuse('invalid', job, faults);
  const tables: LookupTable[] = [];
  let bytes = 0;
  for (const [at, lookup] of lookups.entries()) {
    const { csv, configMap, ...settings } = lookup;
    const fail = (message: string): Outcome<never> =>
      refuse(configMap ? 'waiting' : 'invalid', job, [{ path: rowsPath(lookup, at), message }]);
    const missing = absence(lookup, configMaps);
    if (missing) return fail(missing);
    const text = csv ?? configMaps.get(configMap!.name)![configMap!.key]!;
    if ((bytes += Buffer.byteLength(text)) > MAX_JOB_LOOKUP_BYTES) {
      return fail("a job's lookups may hold 2 MiB in all. Join larger data in the sql of a BatchView.");
    }
    const rows = rowsOf(lookup, text);
    if (typeof rows === 'string') return fail(rows);
    tables.push({ ...settings, rows });
  }
  return { state: 'ready', plan: tables };
}
