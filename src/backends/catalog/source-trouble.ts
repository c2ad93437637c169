/** Why a source's server, stream, topic or schema registry cannot be read, for status. */
import type { Store } from '../store/store.ts';
import { clearDocument, readDocument, updateDocument } from './documents.ts';

/** By the slot whose owner said it. */
type Troubles = Record<string, string>;

function registerOf(source: string): string {
  return `trouble/${source}`;
}

export async function readTrouble(store: Store, source: string): Promise<string | undefined> {
  const troubles = (await readDocument<Troubles>(store, registerOf(source)))?.document ?? {};
  return [...new Set(Object.values(troubles))].join(' ') || undefined;
}

/** For when the workers that said it are gone for good. */
export function forgetTrouble(store: Store, source: string): Promise<void> {
  return clearDocument(store, registerOf(source));
}

/** Returns a function that sets or clears one slot's trouble. It writes only changes, and never rejects. */
export function troubleReporter(
  store: Store,
  source: string,
  slot: number | 'listing',
): (trouble?: string) => Promise<void> {
  let said: { trouble?: string } | undefined;
  return async (trouble) => {
    if (said && said.trouble === trouble) return;
    const change = (troubles: Troubles = {}): Troubles => {
      const others = Object.entries(troubles).filter(([key]) => key !== String(slot));
      return Object.fromEntries(trouble === undefined ? others : [...others, [String(slot), trouble]]);
    };
    said = await updateDocument(store, registerOf(source), change).then(
      () => ({ trouble }),
      () => undefined,
    );
  };
}
