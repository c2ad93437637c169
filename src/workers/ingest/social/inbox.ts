/** Reads a connection while its earlier events are being written, since services cut off a client that stops reading. */
import { pause } from '../../retry.ts';
import { CHUNK_BYTES, RECORD_OVERHEAD_BYTES } from '../limits.ts';
import type { StreamEvent } from './service.ts';

/** About an outage of the log of a minute, at the rate of all of Bluesky's posts. Then reading stops. */
const MOST_BYTES = 4 * CHUNK_BYTES;
const FULL_PAUSE_MILLIS = 20;

function weightOf({ message }: StreamEvent): number {
  return (message?.length ?? 0) + RECORD_OVERHEAD_BYTES;
}

export class Inbox {
  /** When the connection was made. */
  connectedAt: number | undefined;
  /** Set when the connection has ended. Events may still be waiting. */
  ending: { error?: unknown } | undefined;
  readonly #events: StreamEvent[] = [];
  #weight = 0;

  /** Never rejects. */
  async fill(connection: AsyncIterable<StreamEvent[]>, signal: AbortSignal): Promise<void> {
    try {
      for await (const events of connection) {
        this.connectedAt ??= performance.now();
        for (const event of events) {
          this.#events.push(event);
          this.#weight += weightOf(event);
        }
        while (this.#weight > MOST_BYTES && !signal.aborted) await pause(FULL_PAUSE_MILLIS, signal);
      }
      this.ending = {};
    } catch (error) {
      this.ending = { error };
    }
  }

  get isDone(): boolean {
    return this.ending !== undefined && this.#events.length === 0;
  }

  /** As much as one transaction holds. */
  take(): StreamEvent[] {
    let [count, weight] = [0, 0];
    while (count < this.#events.length && weight < CHUNK_BYTES) weight += weightOf(this.#events[count++]!);
    this.#weight -= weight;
    return this.#events.splice(0, count);
  }
}
