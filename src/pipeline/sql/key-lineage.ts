/**
 * Follows the source's key through a SELECT. State is kept in the key's partition, so a stateful step's `by` must hold a
 * column that is the key itself, under any name, and not something that was worked out from it or only named like it.
 */
import type { SyntaxNode } from './syntax-tree.ts';

/** The lower-case names of the columns that are the key, each with a mark of where it stands in its select list. */
type Keys = Map<string, string>;
type Scope = ReadonlyMap<string, Keys>;

interface Relation {
  name: string;
  keys: Keys;
}

const lower = (name = ''): string => name.toLowerCase();

function relationsOf(node: SyntaxNode, scope: Scope): Relation[] {
  if (node.type === 'JOIN') return [...relationsOf(node.left!, scope), ...relationsOf(node.right!, scope)];
  if (node.column_name_alias?.length) return [];
  if (node.type === 'SUBQUERY') return [{ name: lower(node.alias), keys: keysOf(node.subquery!.node!, scope) }];
  const keys = node.type === 'BASE_TABLE' ? scope.get(lower(node.table_name)) : undefined;
  return keys ? [{ name: lower(node.alias || node.table_name), keys }] : [];
}

function starred(star: SyntaxNode, relations: Relation[]): [string, string][] {
  const changed = [
    ...(star.exclude_list ?? []),
    ...(star.qualified_exclude_list ?? []).map(({ column }) => column),
    ...(star.replace_list ?? []).map(({ key }) => key),
  ].map(lower);
  const renamed = (name: string): string =>
    lower(star.rename_list?.find(({ key }) => lower(key.column) === name)?.value ?? name);
  return relations
    .filter(({ name }) => !star.relation_name || name === lower(star.relation_name))
    .flatMap(({ keys }) => [...keys])
    .flatMap(([name, mark]): [string, string][] => (changed.includes(name) ? [] : [[renamed(name), `*${mark}`]]));
}

function selected(item: SyntaxNode, relations: Relation[]): [string, string][] {
  if (item.class === 'STAR') return starred(item, relations);
  const [column, table, ...more] = item.class === 'COLUMN_REF' ? item.column_names!.map(lower).reverse() : [];
  const isKey =
    more.length === 0 && relations.some(({ name, keys }) => name === (table ?? name) && keys.has(column ?? ''));
  return isKey ? [[lower(item.alias || column), '']] : [];
}

function keysOf(node: SyntaxNode, outer: Scope): Keys {
  const scope = new Map(outer);
  for (const { key, value } of node.cte_map?.map ?? []) {
    scope.set(lower(key), value.aliases?.length ? new Map<string, string>() : keysOf(value.query.node!, scope));
  }
  if (node.type === 'SET_OPERATION_NODE') {
    const [left, right] = [keysOf(node.left!, scope), keysOf(node.right!, scope)];
    const isByName = node.setop_type === 'UNION_BY_NAME';
    return new Map(
      [...left].filter(([name, mark]) => (isByName ? right.has(name) : [...right.values()].includes(mark))),
    );
  }
  const relations = relationsOf(node.from_table!, scope);
  const keys = node.select_list!.flatMap((item, at) =>
    selected(item, relations).map(([name, mark]) => [name, `${at}${mark}`] as const),
  );
  // Of two columns with one name, the first keeps it.
  return new Map(keys.reverse());
}

/** The names in the output that are the key, given those in the input. All are in lower case. */
export function keysAfter(tree: SyntaxNode, keys: string[]): string[] {
  return [...keysOf(tree, new Map([['input', new Map(keys.map((name) => [name, name]))]])).keys()];
}
