/**
 * Hands keys to a handler, oldest first.
 *
 * - A key is never handled twice at once. One that is added while it is being handled is handled again afterwards.
 * - A key waits in the queue once, however often it is added.
 * - A key that fails comes back after a pause of its own, which doubles. Adding it ends the pause.
 */

export type Verdict = 'done' | 'retry';

export interface QueueOptions {
  concurrency: number;
  handle(key: string): Promise<Verdict>;
  /** Told what `handle` threw. The key is retried. */
  onError(key: string, error: unknown): void;
}

const FIRST_RETRY_MILLIS = 250;
const LONGEST_RETRY_MILLIS = 30_000;

export class WorkQueue {
  readonly #options: QueueOptions;
  readonly #waiting = new Set<string>();
  readonly #active = new Map<string, Promise<void>>();
  readonly #retries = new Map<string, { failures: number; timer: NodeJS.Timeout }>();
  #started = false;

  constructor(options: QueueOptions) {
    this.#options = options;
  }

  add(key: string): void {
    clearTimeout(this.#retries.get(key)?.timer);
    this.#waiting.add(key);
    this.#dispatch();
  }

  /** Keys that are added before this wait for it. */
  start(): void {
    this.#started = true;
    this.#dispatch();
  }

  /** Resolves when the keys being handled are finished. */
  async stop(): Promise<void> {
    this.#started = false;
    await Promise.all(this.#active.values());
    for (const { timer } of this.#retries.values()) clearTimeout(timer);
  }

  #dispatch(): void {
    for (const key of this.#waiting) {
      if (!this.#started || this.#active.size >= this.#options.concurrency) return;
      if (this.#active.has(key)) continue;
      this.#waiting.delete(key);
      this.#active.set(key, this.#work(key));
    }
  }

  async #work(key: string): Promise<void> {
    // The handler starts a tick later, when the key is known to be active, since it may add keys itself.
    const verdict = await Promise.resolve()
      .then(() => this.#options.handle(key))
      .catch((error: unknown): Verdict => {
        this.#options.onError(key, error);
        return 'retry';
      });
    this.#settle(key, verdict);
    this.#active.delete(key);
    this.#dispatch();
  }

  #settle(key: string, verdict: Verdict): void {
    const { failures = 0, timer } = this.#retries.get(key) ?? {};
    clearTimeout(timer);
    this.#retries.delete(key);
    if (verdict === 'done') return;
    const millis = Math.min(LONGEST_RETRY_MILLIS, FIRST_RETRY_MILLIS * 2 ** failures);
    this.#retries.set(key, { failures: failures + 1, timer: setTimeout(() => this.add(key), millis) });
  }
}
