/** Compares what a pipeline gave with what a fixture expects, and shows the difference as a table. */
import { isLosslessNumber, parse, stringify } from 'lossless-json';
import { hint } from '../../crds/problem.ts';
import { compareExact } from '../../pipeline/exact-number.ts';
import type { Column } from '../../pipeline/plan.ts';
import { readTime } from '../../workers/query/query-values.ts';
import { counted, formatTable } from '../output.ts';
import type { Expectation, ExpectedLetter } from './fixtures.ts';

type Row = Record<string, unknown>;

/** Sums of floats depend on the order in which they are added. */
const FLOAT_TOLERANCE = 1e-9;
const MOST_SHOWN = 20;
const PLAIN_NUMBER = /^-?\d+(\.\d+)?$/;

export function textOf(value: unknown): string {
  return typeof value === 'string' ? value : (stringify(value ?? null) ?? '');
}

function sameTime(a: string, b: string): boolean {
  try {
    return readTime(a, 'time') === readTime(b, 'time');
  } catch {
    return false;
  }
}

function sameJson(a: unknown, b: unknown): boolean {
  if (isLosslessNumber(a) && isLosslessNumber(b)) return Number(a.value) === Number(b.value);
  if (a === null || b === null || typeof a !== 'object' || typeof b !== 'object') return a === b;
  const [left, right] = [Object.entries(a), new Map(Object.entries(b))];
  return (
    left.length === right.size && left.every(([name, value]) => right.has(name) && sameJson(value, right.get(name)))
  );
}

function sameValue(type: Column['type'], expected: unknown = null, actual: unknown = null): boolean {
  if (expected === null || actual === null || type === 'json') return sameJson(expected, actual);
  const [a, b] = [textOf(expected), textOf(actual)];
  if (type === 'float') return Math.abs(Number(a) - Number(b)) <= FLOAT_TOLERANCE * Math.abs(Number(b));
  if (type === 'integer' || type === 'decimal') return PLAIN_NUMBER.test(a) && compareExact(a, b) === 0;
  return type === 'timestamp' ? sameTime(a, b) : a === b;
}

/** What is left of each side when equal rows are paired off. */
function unpaired<Wanted, Found>(
  expected: Wanted[],
  actual: Found[],
  isSame: (a: Wanted, b: Found) => boolean,
): [Wanted[], Found[]] {
  const extra = [...actual];
  const missing = expected.filter((row) => {
    const at = extra.findIndex((other) => isSame(row, other));
    return at < 0 || extra.splice(at, 1).length === 0;
  });
  return [missing, extra];
}

function shown(names: string[], missing: Row[], extra: Row[], what: string): string | undefined {
  if (missing.length + extra.length === 0) return undefined;
  const linesOf = (sign: string, rows: Row[]): string[][] => [
    ...rows.slice(0, MOST_SHOWN).map((row) => [sign, ...names.map((name) => textOf(row[name]))]),
    ...(rows.length > MOST_SHOWN ? [[sign, '…']] : []),
  ];
  const table = formatTable(['', ...names], [...linesOf('-', missing), ...linesOf('+', extra)]);
  return `${counted(missing.length, what)} missing (-), ${extra.length} not expected (+)\n${table}`.trimEnd();
}

/** Only the columns that the expected rows name are compared. `cells` are JSON texts. */
export function rowDifference(
  { rows: expected, query }: Expectation,
  columns: Column[],
  cells: string[][],
): string | undefined {
  const all = columns.map(({ name }) => name);
  const named = [...new Set(expected.flatMap((row) => Object.keys(row)))];
  const unknown = named.find((name) => !all.includes(name));
  if (unknown !== undefined) return `the answer has no column "${unknown}". ${hint(unknown, all)}`;
  const compared = columns.filter(({ name }) => named.includes(name));
  const actual = cells.map((row): Row => Object.fromEntries(all.map((name, at) => [name, parse(row[at]!)])));
  const isSame = (a: Row, b: Row): boolean => compared.every(({ name, type }) => sameValue(type, a[name], b[name]));
  const names = named.length > 0 ? named : all;
  const difference = shown(names, ...unpaired(expected, actual, isSame), 'row');
  if (difference || query?.orderBy === undefined) return difference;
  const at = expected.findIndex((row, index) => !isSame(row, actual[index]!));
  return at < 0
    ? undefined
    : `the order differs from row ${at + 1} on: ${shown(names, [expected[at]!], [actual[at]!], 'row')}`;
}

export type FoundLetter = Required<ExpectedLetter> & { raw: string };

export function letterDifference(expected: ExpectedLetter[], actual: FoundLetter[]): string | undefined {
  const detail = ({ line, reason = '' }: ExpectedLetter): number => (line === undefined ? 0 : 1e6) + reason.length;
  const [missing, extra] = unpaired(
    // The most exact go first, so that a vague one does not take their match.
    expected.toSorted((a, b) => detail(b) - detail(a)),
    actual,
    ({ source, line, reason = '' }, found) =>
      source === found.source && (line ?? found.line) === found.line && found.reason.includes(reason),
  );
  const withBlanks = missing.map((letter) => ({ line: '', reason: '', ...letter }));
  return shown(['source', 'line', 'reason'], withBlanks, extra, 'dead letter');
}
