/**
 * Takes records over a WebSocket. Each message is what a request's body would be, and they are numbered as they come.
 * An `ack` says that every message up to its number is in the log, but for those that were `refused` before it.
 */
import type { WebSocket } from 'ws';
import { hasCode, HeadraceError } from '../../../pipeline/errors.ts';
import { problemDocument } from '../../http/problems.ts';
import { CHUNK_BYTES, MAX_MESSAGE_BYTES, SOCKET_WINDOW } from '../limits.ts';
import type { Budget, Share } from './budget.ts';
import type { Delivery, Intake } from './intake.ts';
import { readMessageBody } from './request-body.ts';

export interface Stream {
  origin: string;
  /** With it, the session and a message's number are the message's idempotency key. */
  session: string | undefined;
  /** The number of the first message. */
  from: number;
}

interface Message {
  sequence: number;
  bytes: Buffer;
  share: Share;
}

/** A client that reads none of its acknowledgements for this long is cut off. */
const UNREAD_MILLIS = 60_000;

/** The message's own fault, as against the server's. Sending it again would not help. */
function isRefusal(error: unknown): boolean {
  return problemDocument(error).status < 500 && !hasCode(error, 'overloaded');
}

export class SocketIngest {
  readonly #socket: WebSocket;
  readonly #intake: Intake;
  readonly #budget: Budget;
  readonly #stream: Stream;
  /** Every message that is not acknowledged yet. */
  readonly #queue: Message[] = [];
  #queuedBytes = 0;
  #next: number;
  /** Once set, no more messages are taken. */
  #ending: { error?: HeadraceError } | undefined;
  #wake = (): void => undefined;

  constructor(socket: WebSocket, intake: Intake, budget: Budget, stream: Stream) {
    this.#socket = socket;
    this.#intake = intake;
    this.#budget = budget;
    this.#stream = stream;
    this.#next = stream.from;
  }

  /** What has arrived is written even if the client has left meanwhile, or the server is closing. */
  async run(signal: AbortSignal): Promise<void> {
    const socket = this.#socket;
    socket.on('message', (bytes: Buffer) => this.#take(bytes)).once('close', () => this.#end());
    signal.addEventListener('abort', () => this.#wake());
    this.#send({ type: 'ready', window: SOCKET_WINDOW, maxMessageBytes: MAX_MESSAGE_BYTES });
    this.#intake.meters.connections(1);
    try {
      for (;;) {
        // A connection that has ended still gives its last messages before it says that it is closed.
        if (signal.aborted && socket.readyState === socket.OPEN) this.#end();
        if (this.#queue.length > 0) await this.#writeSome();
        else if (this.#ending) break;
        else await new Promise<void>((resolve) => (this.#wake = resolve));
      }
      if (this.#ending.error) throw this.#ending.error;
    } finally {
      this.#end();
      this.#intake.meters.connections(-1);
      this.#forget(this.#queue.length);
    }
  }

  #end(error?: HeadraceError): void {
    this.#ending ??= { error };
    this.#wake();
  }

  #isFull(): boolean {
    return this.#queue.length >= SOCKET_WINDOW.messages || this.#queuedBytes >= SOCKET_WINDOW.bytes;
  }

  #take(bytes: Buffer): void {
    if (this.#ending) return;
    const share = this.#budget.share();
    try {
      share.take(bytes.length);
    } catch (error) {
      return this.#end(error as HeadraceError);
    }
    this.#queue.push({ sequence: this.#next++, bytes, share });
    this.#queuedBytes += bytes.length;
    // TCP then holds the client back.
    if (this.#isFull()) this.#socket.pause();
    this.#wake();
  }

  #forget(count: number): void {
    for (const { bytes, share } of this.#queue.splice(0, count)) {
      this.#queuedBytes -= bytes.length;
      share.release();
    }
    if (!this.#isFull()) this.#socket.resume();
  }

  async #writeSome(): Promise<void> {
    const { origin, session } = this.#stream;
    const deliveries: (Delivery & { sequence: number })[] = [];
    let [count, weight, accepted] = [0, 0, 0];
    for (const { sequence, bytes, share } of this.#queue.slice(0, SOCKET_WINDOW.messages)) {
      try {
        const parcel = await readMessageBody(bytes, { decoding: this.#intake.source.decoding, origin, share });
        deliveries.push({ sequence, parcel, key: session === undefined ? undefined : `${session}\n${sequence}` });
        weight += parcel.weight;
      } catch (error) {
        // What is read so far frees memory once it is written.
        if (hasCode(error, 'overloaded') && count > 0) break;
        this.#refuse(sequence, error);
      }
      count++;
      if (weight >= CHUNK_BYTES) break;
    }
    for (const [at, outcome] of (await this.#intake.write(deliveries)).entries()) {
      if (outcome.status === 'fulfilled') accepted += outcome.value.accepted;
      else this.#refuse(deliveries[at]!.sequence, outcome.reason);
    }
    await this.#acknowledge(this.#queue[count - 1]!.sequence, accepted);
    this.#forget(count);
  }

  #refuse(sequence: number, error: unknown): void {
    if (!isRefusal(error)) throw error;
    const { code, detail } = problemDocument(error);
    this.#send({ type: 'refused', sequence, code, detail });
  }

  /** Waits until it has left, so that acknowledgements never pile up. */
  async #acknowledge(sequence: number, accepted: number): Promise<void> {
    const overdue = setTimeout(() => this.#socket.terminate(), UNREAD_MILLIS);
    await new Promise<void>((resolve) => this.#send({ type: 'ack', sequence, accepted }, () => resolve()));
    clearTimeout(overdue);
  }

  #send(message: object, sent?: () => void): void {
    this.#socket.send(JSON.stringify(message), sent);
  }
}
