/** DuckDB's own parse tree of a SELECT, and the way back from it to text. */
import { isLosslessNumber, parse, stringify, type LosslessNumber } from 'lossless-json';
import type { Sandbox } from './sandbox.ts';

/** A step's SQL is refused. */
export class SqlFault extends Error {
  /** The zero-based line of the SQL. */
  readonly line: number | undefined;

  constructor(message: string, line?: number) {
    super(message);
    this.line = line;
  }
}

/** The properties that are read here. Which of them a node has depends on its class and type. */
export interface SyntaxNode {
  class?: string;
  type?: string;
  alias?: string;
  query_location?: LosslessNumber;
  node?: SyntaxNode;
  subquery?: SyntaxNode;
  cte_map?: { map: { key: string; value: { query: SyntaxNode; aliases?: string[] } }[] };
  modifiers?: SyntaxNode[];
  select_list?: SyntaxNode[];
  from_table?: SyntaxNode;
  where_clause?: SyntaxNode | null;
  group_sets?: unknown[];
  aggregate_handling?: string;
  having?: SyntaxNode | null;
  qualify?: SyntaxNode | null;
  sample?: unknown;
  setop_type?: string;
  setop_all?: boolean;
  left?: SyntaxNode;
  right?: SyntaxNode;
  condition?: SyntaxNode | null;
  join_type?: string;
  ref_type?: string;
  table_name?: string;
  schema_name?: string;
  function?: SyntaxNode;
  function_name?: string;
  schema?: string;
  catalog?: string;
  column_name_alias?: string[];
  children?: SyntaxNode[];
  values?: SyntaxNode[][];
  column_names?: string[];
  relation_name?: string;
  exclude_list?: string[];
  qualified_exclude_list?: { column: string }[];
  replace_list?: { key: string }[];
  rename_list?: { key: { column: string }; value: string }[];
  expr?: SyntaxNode | null;
  value?: { type?: { id: string }; value?: unknown };
}

interface Parsed {
  error: boolean;
  error_type?: string;
  error_message?: string;
  position?: string;
  statements: SyntaxNode[];
}

/** The nodes directly below a node, through any arrays and plain objects between. */
export function* nodesBelow(value: unknown): Generator<SyntaxNode> {
  if (value === null || typeof value !== 'object' || isLosslessNumber(value)) return;
  for (const child of Object.values(value)) {
    if (child !== null && typeof child === 'object' && 'class' in child) yield child as SyntaxNode;
    else yield* nodesBelow(child);
  }
}

export function allBelow(tree: unknown): SyntaxNode[] {
  return [...nodesBelow(tree)].flatMap((node) => [node, ...allBelow(node)]);
}

export function lineAt(sql: string, byteOffset: number): number | undefined {
  const bytes = Buffer.from(sql);
  return byteOffset <= bytes.length ? bytes.toString('utf8', 0, byteOffset).split('\n').length - 1 : undefined;
}

/** Constants can exceed a double, so numbers are kept as text. */
export async function parseSelect(sandbox: Sandbox, sql: string): Promise<SyntaxNode> {
  const [row] = await sandbox.rows<[string]>('select json_serialize_sql($1::varchar)::varchar', [sql]);
  const parsed = parse(row?.[0] ?? '') as Parsed;
  if (parsed.error_type === 'parser') {
    throw new SqlFault(`${parsed.error_message}.`, lineAt(sql, Number(parsed.position)));
  }
  const node = parsed.error || parsed.statements.length !== 1 ? undefined : parsed.statements[0]?.node;
  if (!node) throw new SqlFault('the SQL must be exactly one SELECT.');
  return node;
}

/** DuckDB prints the double 1e3 as 1000.0, which would be read back as a decimal. */
function keepDoubles(tree: unknown): void {
  for (const node of nodesBelow(tree)) {
    if (node.class !== 'CONSTANT' || node.value?.type?.id !== 'DOUBLE') keepDoubles(node);
    else {
      const value = { type: { id: 'VARCHAR' }, is_null: false, value: String(node.value.value) };
      const cast = { class: 'CAST', type: 'OPERATOR_CAST', cast_type: { id: 'DOUBLE' }, try_cast: false };
      Object.assign(node, cast, { child: { class: 'CONSTANT', type: 'VALUE_CONSTANT', value } });
      delete node.value;
    }
  }
}

export async function printSelect(sandbox: Sandbox, node: SyntaxNode): Promise<string> {
  keepDoubles(node);
  const tree = stringify({ error: false, statements: [{ node }] }) ?? '';
  const [row] = await sandbox.rows<[string]>('select json_deserialize_sql($1::json)', [tree]);
  return row?.[0] ?? '';
}
