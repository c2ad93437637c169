/** JSON documents in the store's registers, each with its format version. */
import { canonicalJson } from '../../pipeline/canonical-json.ts';
import { checkFormat, hasCode, HeadraceError } from '../../pipeline/errors.ts';
import type { Store } from '../store/store.ts';

const FORMAT = 1;

export interface Versioned<T> {
  version: number;
  document: T;
}

/** A register is never removed, so that its version never returns. One whose document was deleted holds null. */
async function readRegister<T>(store: Store, name: string): Promise<Versioned<T | undefined>> {
  const register = await store.get(name).catch((error: unknown) => {
    if (hasCode(error, 'store-missing')) return undefined;
    throw error;
  });
  if (!register) return { version: 0, document: undefined };
  const { format, document } = JSON.parse(register.value) as { format: number; document: T | null };
  checkFormat(`The stored ${name}`, format, FORMAT);
  return { version: register.version, document: document ?? undefined };
}

/** A namespace in which nothing was ever published has no documents. */
export async function readDocument<T>(store: Store, name: string): Promise<Versioned<T> | undefined> {
  const { version, document } = await readRegister<T>(store, name);
  return document === undefined ? undefined : { version, document };
}

/** Undefined if the document is no longer at the expected version. */
export async function replaceDocument<T>(
  store: Store,
  name: string,
  expected: number,
  document: T,
): Promise<Versioned<T> | undefined> {
  const done = await store.compareAndSet(name, expected, JSON.stringify({ format: FORMAT, document }));
  return done ? { version: expected + 1, document } : undefined;
}

/** Applies `change` to the current document until that succeeds. Writes nothing when it changes nothing. */
export async function updateDocument<T>(
  store: Store,
  name: string,
  change: (current: T | undefined) => T,
): Promise<Versioned<T>> {
  for (;;) {
    const { version, document } = await readRegister<T>(store, name);
    const changed = change(document);
    if (document !== undefined && canonicalJson(changed) === canonicalJson(document)) return { version, document };
    const written = await replaceDocument(store, name, version, changed);
    if (written) return written;
  }
}

/** Deletes the document. With `expected`, it does so only at that version. */
export async function clearDocument(store: Store, name: string, expected?: number): Promise<void> {
  for (let current; (current = await readDocument(store, name));) {
    if ((await replaceDocument(store, name, expected ?? current.version, null)) || expected !== undefined) return;
  }
}

const MOST_CACHED = 4096;

/** Documents that never change, named by a hash of their content, and so safe to cache. */
export class ImmutableDocuments<T> {
  private readonly cache = new Map<string, T>();
  private readonly store: Store;
  private readonly kind: string;
  private readonly idOf: (document: T) => string;

  constructor(store: Store, kind: string, idOf: (document: T) => string) {
    this.store = store;
    this.kind = kind;
    this.idOf = idOf;
  }

  async save(document: T): Promise<string> {
    const id = this.idOf(document);
    if (this.cache.has(id)) return id;
    await updateDocument<T>(this.store, `${this.kind}/${id}`, (current) => current ?? document);
    this.remember(id, document);
    return id;
  }

  async load(id: string): Promise<T> {
    const document = this.cache.get(id) ?? (await readDocument<T>(this.store, `${this.kind}/${id}`))?.document;
    if (document === undefined) {
      const message = `The store has no ${this.kind} ${id}. Was it replaced, or restored from an older backup?`;
      throw new HeadraceError('document-missing', message);
    }
    this.remember(id, document);
    return document;
  }

  private remember(id: string, document: T): void {
    if (this.cache.size >= MOST_CACHED && !this.cache.has(id)) this.cache.clear();
    this.cache.set(id, document);
  }
}
