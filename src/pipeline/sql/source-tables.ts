/** SQL in which each source is a table. */
import { hint } from '../../crds/problem.ts';
import type { Sandbox } from './sandbox.ts';
import { lineAt, parseSelect, SqlFault, type SyntaxNode } from './syntax-tree.ts';

/** These make rows from their arguments alone. Others could read files or settings. */
const TABLE_FUNCTIONS = ['unnest', 'range', 'generate_series', 'json_each', 'json_tree', 'repeat', 'repeat_row'];

export class UnknownSource extends SqlFault {}

function* objectsIn(value: unknown): Generator<SyntaxNode> {
  if (value === null || typeof value !== 'object') return;
  yield value;
  for (const part of Object.values(value)) yield* objectsIn(part);
}

/** The sources that the SQL reads. Throws a SqlFault unless it is one SELECT that reads nothing else. */
export async function sourcesNamedIn(sandbox: Sandbox, sql: string, known: string[]): Promise<string[]> {
  const nodes = [...objectsIn(await parseSelect(sandbox, sql))];
  const defined = nodes.flatMap(({ cte_map }) => cte_map?.map.map(({ key }) => key.toLowerCase()) ?? []);
  const named = new Set<string>();
  for (const node of nodes) {
    const line = (): number | undefined => lineAt(sql, Number(node.query_location?.value));
    const called = node.type === 'TABLE_FUNCTION' ? (node.function?.function_name ?? '') : undefined;
    if (called !== undefined && !TABLE_FUNCTIONS.includes(called.toLowerCase())) {
      throw new SqlFault(
        `the SQL cannot read from ${called}(). It may read sources, and use ${TABLE_FUNCTIONS.join(', ')}.`,
        line(),
      );
    }
    if (node.type !== 'BASE_TABLE') continue;
    const name = [node.schema_name, node.table_name].filter(Boolean).join('.').toLowerCase();
    if (known.includes(name)) named.add(name);
    else if (!defined.includes(name)) throw new UnknownSource(`no source "${name}". ${hint(name, known)}`, line());
  }
  return [...named].sort();
}
