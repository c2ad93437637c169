/** A source's erasures. One stays listed for as long as the log, the archive or a table may hold what it covers. */
import { randomBytes } from 'node:crypto';
import { Eraser, type Erasure } from '../../pipeline/erasure.ts';
import type { Decoding } from '../../pipeline/plan.ts';
import type { Store } from '../store/store.ts';
import { ImmutableDocuments, readDocument, updateDocument } from './documents.ts';
import { Layouts } from './layouts.ts';
import { shortId } from './revisions.ts';

export interface StoredErasure extends Omit<Erasure, 'decoding'> {
  /** Its id among the `Decodings`. */
  decoding: string;
  /** The source's, when it was asked for. Absent for a topic that is not Headrace's. */
  retentionMillis?: number;
  /** Those that were told to rebuild. Absent until all have been. */
  tables?: string[];
  /** How many records it took out of the archive, or kept from it. */
  records?: number;
}

export interface Erasures {
  salt: string;
  /** How many there have ever been, and how many of them no file of the archive holds any more. */
  count: number;
  archived: number;
  list: StoredErasure[];
}

export class Decodings extends ImmutableDocuments<Decoding> {
  constructor(store: Store) {
    super(store, 'decoding', shortId);
  }
}

export function erasuresName(source: string): string {
  return `erasures/${source}`;
}

export async function readErasures(store: Store, source: string): Promise<Erasures | undefined> {
  return (await readDocument<Erasures>(store, erasuresName(source)))?.document;
}

export async function countErasures(store: Store, source: string): Promise<number> {
  return (await readErasures(store, source))?.count ?? 0;
}

/** `change` gives the properties to replace, and may be called more than once. */
export async function updateErasures(
  store: Store,
  source: string,
  change: (erasures: Erasures) => Partial<Erasures>,
): Promise<Erasures> {
  const none = { salt: randomBytes(16).toString('hex'), count: 0, archived: 0, list: [] };
  const changed = await updateDocument<Erasures>(store, erasuresName(source), (held = none) => ({
    ...held,
    ...change(held),
  }));
  return changed.document;
}

/** For the erasures whose numbers lie after `after`, up to `upTo`. */
export async function openEraser(
  store: Store,
  source: string,
  { after = 0, upTo = Infinity }: { after?: number; upTo?: number } = {},
): Promise<Eraser> {
  const { salt = '', list = [] } = (upTo > after && (await readErasures(store, source))) || {};
  const [decodings, layouts] = [new Decodings(store), new Layouts(store)];
  const erasures: Erasure[] = [];
  for (const erasure of list.filter(({ number }) => number > after && number <= upTo)) {
    erasures.push({ ...erasure, decoding: await decodings.load(erasure.decoding) });
  }
  return new Eraser(salt, erasures, (id) => layouts.load(id));
}
