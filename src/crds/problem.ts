/** What is wrong with a resource, in the words that both `headrace validate` and a Stalled condition use. */
import { distance } from 'fastest-levenshtein';
import type { Kind } from './kinds.ts';

export type Path = (string | number)[];

export interface Problem {
  kind: Kind;
  name: string;
  /** From the root of the resource, such as ['spec', 'steps', 0, 'sql']. */
  path: Path;
  /** The zero-based line within a value of several lines. */
  line?: number;
  message: string;
}

export function describePath(path: Path): string {
  return path
    .map((part) => (typeof part === 'number' ? `[${part}]` : `.${part}`))
    .join('')
    .replace(/^\./, '');
}

export function describeProblem({ kind, name, path, message }: Problem): string {
  return `${kind} ${name}: ${path.length > 0 ? `${describePath(path)}: ` : ''}${message}`;
}

const MOST_LISTED = 12;

/** A sentence to follow "no such thing": the nearest of the known names, or else the first of them. */
export function hint(wrong: string, known: readonly string[]): string {
  const [nearest] = known
    .map((name) => ({ name, edits: distance(wrong.toLowerCase(), name.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  if (!nearest) return 'There are none.';
  if (nearest.edits <= Math.max(wrong.length > 3 ? 2 : 1, wrong.length / 3)) return `Did you mean "${nearest.name}"?`;
  return `Choose from: ${known.slice(0, MOST_LISTED).join(', ')}${known.length > MOST_LISTED ? ', …' : '.'}`;
}
