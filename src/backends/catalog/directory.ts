/** What a namespace's pipeline is made of, for status and for messages. Data outlives its entry here. */
import type { Decoding } from '../../pipeline/plan.ts';
import type { InputKind } from '../../pipeline/source-input.ts';
import type { Store } from '../store/store.ts';
import { readDocument, updateDocument } from './documents.ts';

export interface Directory {
  sources: {
    name: string;
    type: InputKind;
    decoding: Decoding;
    key?: string;
    eventTime?: string;
    retentionMillis?: number;
  }[];
  tables: { name: string }[];
  views: { name: string; table: string }[];
  jobs: { name: string; source: string; table: string; stateful?: boolean }[];
}

const NAME = 'directory';
const EMPTY: Directory = { sources: [], tables: [], views: [], jobs: [] };

export async function readDirectory(store: Store): Promise<Directory> {
  return (await readDocument<Directory>(store, NAME))?.document ?? EMPTY;
}

export async function updateDirectory(store: Store, change: (current: Directory) => Partial<Directory>): Promise<void> {
  await updateDocument<Directory>(store, NAME, (current = EMPTY) => ({ ...current, ...change(current) }));
}

/** Adds or replaces the entry of that name, in a list sorted by name. */
export function withEntry<T extends { name: string }>(entries: T[], entry: T): T[] {
  return [...entries.filter(({ name }) => name !== entry.name), entry].sort((a, b) => (a.name < b.name ? -1 : 1));
}
