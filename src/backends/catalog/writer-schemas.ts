/**
 * What the schema ids of a topic that is read in place stand for. Only the source's ingest worker can reach the registry.
 * A reader asks for an id here, and that worker answers once and for good, so every reading gives the same records.
 */
import { setTimeout as delay } from 'node:timers/promises';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { Store } from '../store/store.ts';
import { readDocument, updateDocument } from './documents.ts';
import type { Binding } from './topic-binding.ts';

export type SchemaAnswer = { layoutId: string; fault?: undefined } | { layoutId?: undefined; fault: string };

const MOST_WANTED = 256;
const MOST_KEPT = 10_000;
const POLL_MILLIS = 100;
const PATIENCE_MILLIS = 5000;

export class WriterSchemaAnswers {
  readonly #store: Store;
  readonly #binding: Binding;
  readonly #known = new Map<number, SchemaAnswer>();

  constructor(store: Store, binding: Binding) {
    this.#store = store;
    this.#binding = binding;
  }

  /** Rejects, to be called again, if some are not answered within a few seconds. */
  async ask(ids: number[]): Promise<Map<number, SchemaAnswer>> {
    if (this.#known.size > MOST_KEPT) this.#known.clear();
    const answers = new Map<number, SchemaAnswer>();
    for (const deadline = performance.now() + PATIENCE_MILLIS; ; await delay(POLL_MILLIS)) {
      for (const id of ids.filter((one) => !answers.has(one))) {
        const answer =
          this.#known.get(id) ?? (await readDocument<SchemaAnswer>(this.#store, this.#registerOf(id)))?.document;
        if (answer) for (const kept of [answers, this.#known]) kept.set(id, answer);
      }
      const open = ids.filter((id) => !answers.has(id));
      if (open.length === 0) return answers;
      await this.#changeWanted((wanted) => [...new Set([...wanted, ...open])].slice(0, MOST_WANTED));
      if (performance.now() < deadline) continue;
      const message = `The schema ${open[0]} of topic ${this.#binding.topic} has not been looked up yet. The source's ingest worker does that.`;
      throw new HeadraceError('schema-pending', message, { retriable: true });
    }
  }

  async wanted(): Promise<number[]> {
    return (await readDocument<number[]>(this.#store, this.#registerOf('wanted')))?.document ?? [];
  }

  async answer(id: number, answer: SchemaAnswer): Promise<void> {
    await updateDocument<SchemaAnswer>(this.#store, this.#registerOf(id), (current) => current ?? answer);
    await this.#changeWanted((wanted) => wanted.filter((other) => other !== id));
  }

  #registerOf(part: number | 'wanted'): string {
    return `schema/${this.#binding.id}/${part}`;
  }

  async #changeWanted(change: (wanted: number[]) => number[]): Promise<void> {
    await updateDocument<number[]>(this.#store, this.#registerOf('wanted'), (wanted = []) => change(wanted));
  }
}
