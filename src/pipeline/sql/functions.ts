/** The functions that a step may not call. */
import type { Sandbox } from './sandbox.ts';

export interface ForbiddenFunctions {
  /** They combine rows. */
  aggregates: ReadonlySet<string>;
  /** They can give another value when a record is read again. */
  unstable: ReadonlySet<string>;
}

// DuckDB's catalog tells neither what a macro calls, nor which consistent functions read the clock or the settings.
const AGGREGATE_MACROS = ['geomean', 'geometric_mean', 'wavg', 'weighted_avg'].concat(
  ['array', 'object', 'structure'].map((shape) => `json_group_${shape}`),
);
const UNSTABLE = ['ago', 'current_localtime', 'current_localtimestamp', 'current_setting', 'getvariable', 'version']
  .concat(['pg_sleep', 'pg_conf_load_time', 'pg_postmaster_start_time', 'get_block_size', 'vector_type'])
  .concat(['json_serialize_plan']);

/** Written without brackets, so the parser takes them for columns. */
export const CLOCK_WORDS = ['current_date', 'current_time', 'current_timestamp', 'localtime', 'localtimestamp'];

/** The catalog is slow to list, and the same in every sandbox. */
let listed: ForbiddenFunctions | undefined;

export async function forbiddenFunctions(sandbox: Sandbox): Promise<ForbiddenFunctions> {
  return (listed ??= await listFunctions(sandbox));
}

async function listFunctions(sandbox: Sandbox): Promise<ForbiddenFunctions> {
  // error() is marked volatile only so that it is not folded away. It is how a step rejects a record.
  const rows = await sandbox.rows<[string, boolean]>(`
    select function_name, bool_and(function_type = 'aggregate') from duckdb_functions() where function_name <> 'error'
    group by 1 having bool_and(function_type = 'aggregate') or bool_or(stability <> 'CONSISTENT')`);
  const named = (aggregate: boolean): string[] => rows.filter((row) => row[1] === aggregate).map(([name]) => name);
  return {
    aggregates: new Set([...named(true), ...AGGREGATE_MACROS]),
    unstable: new Set([...named(false), ...UNSTABLE]),
  };
}
