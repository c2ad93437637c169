/**
 * Proves that a SELECT works on each row of `input` alone, and makes it carry the row's position to its output.
 *
 * The proof: every relation either descends from exactly one row of input (it "carries") or from none. Nothing combines
 * two carrying rows, and nothing depends on which rows share a batch. So any split of the log gives the same rows.
 */
import { hint } from '../../crds/problem.ts';
import { CLOCK_WORDS, type ForbiddenFunctions } from './functions.ts';
import { lineAt, nodesBelow, SqlFault, type SyntaxNode } from './syntax-tree.ts';

/** The hidden column that names the record from which a row came. */
export const POSITION = '__position';

const TABLE_FUNCTIONS = ['unnest', 'range', 'generate_series', 'json_each', 'json_tree'];
const USE_MEASURES = "Give the ServingTable measures, or use a list function such as list_sum on one row's values.";
const USE_STATE = 'Use a delta, pattern or session step, or give the ServingTable measures.';
const USE_QUERY = 'Order and limit the query that reads the table.';
const MODIFIERS: Record<string, [string, string]> = {
  DISTINCT_MODIFIER: ['DISTINCT', 'Use a dedupe step to drop repeats, or list_distinct on a list.'],
  ORDER_MODIFIER: ['ORDER BY', USE_QUERY],
};

/** The relations in view, by lower-case name, and whether each carries. */
type Scope = ReadonlyMap<string, boolean>;

/** The lower-case name by which a FROM clause knows its carrying relation: '' if it has no name. */
type Carrier = string | undefined;

function acrossRows(what: string, instead: string): string {
  return `${what} works across rows, but a step sees each row alone. ${instead}`;
}

class Rewriter {
  private readonly sql: string;
  private readonly functions: ForbiddenFunctions;
  private readonly inputColumns: string[];
  /** The carriers of the enclosing SELECTs, which a correlated subquery can see. */
  private readonly carriers: Carrier[] = [];

  constructor(sql: string, functions: ForbiddenFunctions, inputColumns: string[]) {
    this.sql = sql;
    this.functions = functions;
    this.inputColumns = inputColumns.map((name) => name.toLowerCase());
  }

  query(node: SyntaxNode, outer: Scope): boolean {
    const scope = new Map(outer);
    for (const { key, value } of node.cte_map?.map ?? []) {
      scope.set(key.toLowerCase(), this.query(value.query.node!, scope));
    }
    for (const { type = '' } of node.modifiers ?? []) {
      this.refuse(node, acrossRows(...(MODIFIERS[type] ?? ['LIMIT', USE_QUERY])));
    }
    if (node.type === 'SELECT_NODE') return this.select(node, scope);
    if (node.type !== 'SET_OPERATION_NODE') this.refuse(node, 'a step cannot be recursive. Use unnest or range.');
    if (!node.setop_all || !node.setop_type?.startsWith('UNION')) {
      this.refuse(node, acrossRows(node.setop_type?.replaceAll('_', ' ') ?? '', 'Only UNION ALL is allowed.'));
    }
    const carries = this.query(node.left!, scope);
    if (carries !== this.query(node.right!, scope)) this.refuse(node, 'each side of UNION ALL must read input.');
    return carries;
  }

  private refuse(node: SyntaxNode, message: string): never {
    throw new SqlFault(message, node.query_location && lineAt(this.sql, Number(node.query_location.value)));
  }

  private select(node: SyntaxNode, scope: Scope): boolean {
    if (node.group_sets?.length || node.having || node.aggregate_handling !== 'STANDARD_HANDLING') {
      this.refuse(node, acrossRows('GROUP BY', USE_MEASURES));
    }
    if (node.qualify) this.refuse(node.qualify, acrossRows('QUALIFY', 'Use WHERE.'));
    if (node.sample) this.refuse(node, acrossRows('SAMPLE', 'Filter on a hash of a column.'));
    const carrier = this.relation(node.from_table!, scope);
    this.carriers.push(carrier);
    this.expressions([node.select_list, node.where_clause], scope);
    this.carriers.pop();
    if (carrier === undefined) return false;
    node.select_list?.push({ class: 'COLUMN_REF', type: 'COLUMN_REF', column_names: [POSITION] });
    return true;
  }

  private relation(node: SyntaxNode, scope: Scope): Carrier {
    if (node.sample) this.refuse(node, acrossRows('SAMPLE', 'Filter on a hash of a column.'));
    switch (node.type) {
      case 'EMPTY':
        return undefined;
      case 'BASE_TABLE':
        return this.table(node, scope);
      case 'SUBQUERY':
        return this.query(node.subquery!.node!, scope) ? (node.alias ?? '').toLowerCase() : undefined;
      case 'JOIN':
        return this.join(node, scope);
      case 'TABLE_FUNCTION':
        if (!TABLE_FUNCTIONS.includes(node.function?.function_name?.toLowerCase() ?? '')) {
          const allowed = TABLE_FUNCTIONS.join(', ');
          this.refuse(node, `a step cannot read from ${node.function?.function_name}(). It may use ${allowed}.`);
        }
        return void this.expressions(node.function?.children, scope);
      case 'EXPRESSION_LIST':
        return void this.expressions(node.values, scope);
      default:
        return this.refuse(node, `a step cannot use ${node.type}. Use UNION ALL or unnest to make several rows.`);
    }
  }

  private table(node: SyntaxNode, scope: Scope): Carrier {
    const name = node.schema_name ? `${node.schema_name}.${node.table_name}` : (node.table_name ?? '');
    const carries = scope.get(name.toLowerCase());
    if (carries === undefined) this.refuse(node, `no table "${name}". ${hint(name, [...scope.keys()])}`);
    return carries ? (node.alias || name).toLowerCase() : undefined;
  }

  private join(node: SyntaxNode, scope: Scope): Carrier {
    const left = this.relation(node.left!, scope);
    this.carriers.push(left);
    const right = this.relation(node.right!, scope);
    this.carriers.push(right);
    this.expressions([node.condition], scope);
    this.carriers.length -= 2;
    if (left !== undefined && right !== undefined) this.refuse(node, acrossRows('Joining input to itself', USE_STATE));
    const allowed = left !== undefined ? ['INNER', 'LEFT', 'SEMI', 'ANTI'] : ['INNER', 'RIGHT'];
    const keepsOtherRows = (left ?? right) !== undefined && !allowed.includes(node.join_type ?? '');
    if (keepsOtherRows || node.ref_type === 'POSITIONAL' || (node.ref_type === 'ASOF' && right !== undefined)) {
      this.refuse(node, acrossRows('This join', 'Put input first, and use an inner or left join.'));
    }
    return left ?? right;
  }

  private expressions(tree: unknown, scope: Scope): void {
    for (const node of nodesBelow(tree)) {
      this.expression(node);
      const { subquery, ...rest } = node;
      if (subquery && this.query(subquery.node!, scope)) {
        this.refuse(node, acrossRows('A subquery over input', USE_MEASURES));
      }
      this.expressions(rest, scope);
    }
  }

  private expression(node: SyntaxNode): void {
    switch (node.class ?? '') {
      case 'FUNCTION':
        return this.call(node, node.function_name?.toLowerCase() ?? '');
      case 'COLUMN_REF':
        return this.column(node);
      case 'STAR':
        return this.star(node);
      case 'WINDOW':
        return this.refuse(node, acrossRows(`${node.function_name}() OVER`, USE_STATE));
      case 'PARAMETER':
      case 'POSITIONAL_REFERENCE':
        return this.refuse(node, 'a step cannot use parameters or column numbers. Name the column or write the value.');
    }
  }

  private call(node: SyntaxNode, name: string): void {
    if (this.functions.aggregates.has(name)) {
      this.refuse(node, acrossRows(`${name.replace(/_star$/, '')}()`, USE_MEASURES));
    }
    if (this.functions.unstable.has(name) || (name === 'age' && node.children?.length === 1)) {
      this.refuseUnstable(node, `${name}()`);
    }
  }

  private refuseUnstable(node: SyntaxNode, what: string): never {
    this.refuse(
      node,
      `${what} can give another value when a record is read again. Work it out from the record's fields.`,
    );
  }

  private column(node: SyntaxNode): void {
    const [name = '', qualified] = node.column_names?.map((part) => part.toLowerCase()) ?? [];
    if (qualified !== undefined || this.inputColumns.includes(name)) return;
    if (CLOCK_WORDS.includes(name)) this.refuseUnstable(node, name);
    if (this.carriers.includes(name)) {
      this.refuse(node, `a step cannot use the whole row ${name} as a value. Use struct_pack(*columns(*)).`);
    }
  }

  private star(node: SyntaxNode): void {
    if (node.expr) this.refuse(node, 'a step cannot pick columns by a pattern. Name them, or use * EXCLUDE.');
    const relation = node.relation_name?.toLowerCase();
    const coversCarrier = relation ? this.carriers.includes(relation) : this.carriers.at(-1) !== undefined;
    if (coversCarrier) node.exclude_list?.push(POSITION);
  }
}

/** Changes the tree in place, or throws a SqlFault. */
export function carryPosition(
  tree: SyntaxNode,
  sql: string,
  functions: ForbiddenFunctions,
  { inputColumns, lookups }: { inputColumns: string[]; lookups: string[] },
): void {
  const scope = new Map([['input', true], ...lookups.map((name) => [name.toLowerCase(), false] as const)]);
  if (!new Rewriter(sql, functions, inputColumns).query(tree, scope)) {
    throw new SqlFault('the step does not read input. Add "from input".');
  }
}
