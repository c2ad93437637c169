/** Lookups as tables in a sandbox, and the function longest_prefix over them. */
import { hint } from '../../crds/problem.ts';
import { FIELD_READERS } from '../decode/field-types.ts';
import type { LookupTable } from '../plan.ts';
import { identifier, literal } from './quote.ts';
import type { Sandbox } from './sandbox.ts';
import { allBelow, SqlFault, type SyntaxNode } from './syntax-tree.ts';

const LONGEST_PREFIX = 'longest_prefix';
const LONGEST_QUOTED = 80;

/** The rows in the first parameter, as their number from 1, the texts t0… and the values v0…. */
function valuesQuery({ columns, period }: LookupTable, timeZone: string): string {
  const texts = columns.map((_, at) => `cells[${at + 1}] as t${at}`);
  const values = columns.map((column, at) => {
    const value = FIELD_READERS[column.type].sql(`t${at}`, column, timeZone);
    const open = column.name === period?.from ? '-infinity' : column.name === period?.to ? 'infinity' : undefined;
    return `${open ? `case when t${at} is null then timestamp '${open}' else ${value} end` : value} as v${at}`;
  });
  return `select *, ${values.join(', ')} from (select number, ${texts.join(', ')} from (
    select unnest(rows) as cells, generate_subscripts(rows, 1) as number
    from (select from_json($1, '[["VARCHAR"]]') as rows)))`;
}

/** Why the rows cannot be used, if that is so. */
export async function rowsFault(sandbox: Sandbox, lookup: LookupTable, timeZone: string): Promise<string | undefined> {
  const { columns, key, period, rows } = lookup;
  const first = async (select: string): Promise<number[] | undefined> => {
    const sql = `with given as (${valuesQuery(lookup, timeZone)}) from (${select}) where found is not null order by 1 limit 1`;
    return (await sandbox.rows<[bigint, bigint]>(sql, [JSON.stringify(rows)]))[0]?.map(Number);
  };
  const cases = columns.map((_, at) => `when v${at} is null and t${at} is not null then ${at}`);
  const [row, at] = (await first(`select number, case ${cases.join(' ')} end as found from given`)) ?? [];
  if (row !== undefined) {
    const [column, text] = [columns[at!]!, rows[row - 1]![at!]!];
    return `row ${row}, column ${column.name}: ${JSON.stringify(text.slice(0, LONGEST_QUOTED))} ${FIELD_READERS[column.type].advice(text, column)}`;
  }
  const value = (name: string): string => `v${columns.findIndex((column) => column.name === name)}`;
  const [from, to] = period ? [value(period.from), value(period.to)] : ['0', '1'];
  const backwards = await first(`select number, case when ${from} >= ${to} then 0 end as found from given`);
  if (backwards) return `row ${backwards[0]}: ${period?.from} must be before ${period?.to}.`;
  if (!key) return undefined;
  const clash =
    await first(`select number, case when lag(${to}) over keyed > ${from} then lag(number) over keyed end as found
    from given window keyed as (partition by ${key.map(value).join(', ')} order by ${period ? `${from}, ` : ''}number)`);
  const rest = period ? ', and their periods overlap' : '';
  return (
    clash &&
    `rows ${clash.sort((a, b) => a - b).join(' and ')} have the same ${key.join(', ')}${rest}. A record would match both.`
  );
}

interface PrefixSearch {
  statements: string[];
  /** Of `text` in any period, and in one that holds `moment`. */
  ever: string;
  at: string;
}

/** A cast to an enum is a lookup in a hash table, and unlike a subquery it can stand in any join condition. */
function prefixSearch({ name, columns, prefix, period, rows }: LookupTable): PrefixSearch {
  const index = columns.findIndex((column) => column.name === prefix);
  const lengths = [...new Set(rows.map((row) => [...row[index]!].length))].sort((a, b) => b - a);
  if (lengths.length === 0) return { statements: [], ever: 'null::varchar', at: 'null::varchar' };
  const [type, table, column] = [identifier(`__prefixes_${name}`), identifier(name), identifier(prefix!)];
  const statements = [`create temp type ${type} as enum (select distinct ${column} from ${table} order by 1)`];
  const candidates = lengths.map((length) => `try_cast(left(text, ${length}) as ${type})`);
  const ever = `coalesce(${candidates.join(', ')})::varchar`;
  if (!period) return { statements, ever, at: ever };
  // Each prefix's periods, in the order of the enum.
  const periods = `__periods_${name}`;
  const spans = `select ${column}, list([${identifier(period.from)}, ${identifier(period.to)}]) from ${table} group by 1`;
  statements.push(`set variable ${identifier(periods)} = (select list(s order by p) from (${spans}) spans(p, s))`);
  const holds = `lambda __span: moment >= __span[1] and moment < __span[2]`;
  const isValid = `len(list_filter(getvariable(${literal(periods)})[enum_code(__prefix) + 1], ${holds})) > 0`;
  return { statements, ever, at: `list_filter([${candidates.join(', ')}], lambda __prefix: ${isValid})[1]::varchar` };
}

export async function createLookups(sandbox: Sandbox, lookups: LookupTable[], timeZone: string): Promise<void> {
  const searches = new Map<string, PrefixSearch>();
  for (const lookup of lookups) {
    const columns = lookup.columns.map(({ name }, at) => `v${at} as ${identifier(name)}`).join(', ');
    const sql = `create temp table ${identifier(lookup.name)} as select ${columns} from (${valuesQuery(lookup, timeZone)})`;
    await sandbox.rows(sql, [JSON.stringify(lookup.rows)]);
    if (lookup.prefix !== undefined) searches.set(lookup.name, prefixSearch(lookup));
  }
  if (searches.size === 0) return;
  for (const statement of [...searches.values()].flatMap(({ statements }) => statements)) await sandbox.rows(statement);
  const cases = (form: 'ever' | 'at'): string =>
    `case lookup ${[...searches].map(([name, search]) => `when ${literal(name)} then ${search[form]}`).join(' ')} end`;
  await sandbox.rows(
    `create temp macro ${LONGEST_PREFIX}(text, lookup) as ${cases('ever')}, (text, lookup, moment) as ${cases('at')}`,
  );
}

export function checkPrefixCalls(tree: SyntaxNode, lookups: LookupTable[]): void {
  const known = lookups.flatMap(({ name, prefix }) => (prefix === undefined ? [] : name));
  for (const { function_name, children } of allBelow(tree)) {
    if (function_name?.toLowerCase() !== LONGEST_PREFIX) continue;
    const name = children?.length === 2 || children?.length === 3 ? children[1]!.value?.value : undefined;
    if (typeof name !== 'string')
      throw new SqlFault(`write ${LONGEST_PREFIX}(text, 'LOOKUP'), with the name in quotes. A time may follow it.`);
    if (!known.includes(name)) throw new SqlFault(`no lookup "${name}" with a prefix. ${hint(name, known)}`);
  }
}
