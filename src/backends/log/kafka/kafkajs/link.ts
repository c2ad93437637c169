/** One kafkajs connection to one broker. Once broken it stays so, and its owner opens another. */
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectSecurely } from 'node:tls';
import type { Credentials } from '../../../credentials.ts';
import { Connection, type Exchange } from './internals.ts';
import { logIn } from './sasl.ts';

const CONNECT_MILLIS = 3000;
const KEEP_ALIVE_MILLIS = 60_000;
/** The share of a login's lifetime after which its link takes no new request. */
const LOGIN_SHARE = 0.75;
const SIZE_BYTES = 4;
const READ_BYTES = 64 * 1024;
/** Far above any fetch, and below what the first bytes of an HTTP, SSH or TLS reply would mean as a size. */
const MAX_RESPONSE_BYTES = 256 * 1024 * 1024;

/** Every failure reaches the caller as an error, so kafkajs has nothing to add. */
const SILENT = {
  namespace: (): object => SILENT,
  debug(): void {},
  info(): void {},
  warn(): void {},
  error(): void {},
};

export interface Address {
  host: string;
  port: number;
}

/** The broker could not be reached, or stopped answering. */
export class LinkError extends Error {
  override readonly name = 'LinkError';
}

/** kafkajs re-arms this timer with a negative delay after every response, some 900 times a second, for good. */
function stopIdleTimer({ requestQueue }: Connection): void {
  const schedule = requestQueue.scheduleCheckPendingRequests.bind(requestQueue);
  requestQueue.scheduleCheckPendingRequests = () => {
    if (requestQueue.pending.length > 0) schedule();
  };
}

export class Link {
  readonly address: Address;
  private readonly credentials: Credentials;
  private readonly connection: Connection;
  private readonly connected: Promise<unknown>;
  private readonly waiting = new Set<(error: Error) => void>();
  private socket: Socket | undefined;
  private failure: Error | undefined;
  private isRetiring = false;
  private retirement: NodeJS.Timeout | undefined;
  /** The response that is arriving, or only its size until that is known. */
  private frame = Buffer.allocUnsafe(SIZE_BYTES);
  private filled = 0;
  private answers = 0;

  constructor(address: Address, credentials: Credentials) {
    this.address = address;
    this.credentials = credentials;
    this.connection = new Connection({
      ...address,
      clientId: 'headrace',
      logger: SILENT,
      socketFactory: ({ onConnect }) => this.open(onConnect),
      connectionTimeout: CONNECT_MILLIS,
      // Its own check polls ten times a second, and leaves a silent socket open. `send` does the job.
      requestTimeout: 0,
      enforceRequestTimeout: false,
    });
    stopIdleTimer(this.connection);
    this.connected = this.connection
      .connect()
      .then(() => this.logIn())
      .catch((error: Error) => this.fail(error.message));
  }

  get isBroken(): boolean {
    return this.failure !== undefined || this.isRetiring;
  }

  /** A broker answers one link's requests in order, so one that runs out of time breaks the link. */
  send<T>(exchange: Exchange<T>, timeoutMillis: number): Promise<T> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise<T>((resolve, reject) => {
      const late = `no answer to ${exchange.request.apiName} in ${Math.round(timeoutMillis)} ms`;
      const timer = setTimeout(() => this.fail(late), timeoutMillis);
      this.waiting.add(reject);
      void this.connected
        .then(() => this.connection.send(exchange))
        .then(resolve, reject)
        .finally(() => {
          clearTimeout(timer);
          this.waiting.delete(reject);
          if (this.isRetiring && this.waiting.size === 0) this.close();
        });
    });
  }

  /** Ends at once, where kafkajs would wait for every answer and then for the broker to hang up. */
  close(): void {
    this.fail('the connection was closed');
  }

  /** A broker may limit how long a login lasts, and cuts a link that is used for longer. */
  private async logIn(): Promise<void> {
    const { login } = this.credentials;
    const lifetime = login ? await logIn(this.connection, login, SILENT) : Infinity;
    if (lifetime >= 2 ** 31 || this.failure) return;
    this.retirement = setTimeout(() => {
      this.isRetiring = true;
      if (this.waiting.size === 0) this.close();
    }, lifetime * LOGIN_SHARE);
  }

  private fail(reason: string): void {
    if (this.failure) return;
    clearTimeout(this.retirement);
    this.failure = new LinkError(`${this.address.host}:${this.address.port}: ${reason}`);
    for (const reject of this.waiting) reject(this.failure);
    // The error event is what makes kafkajs drop its requests and timers.
    if (this.socket?.destroyed === false) this.socket.destroy(this.failure);
  }

  private open(onConnect: () => void): Socket {
    const buffer = Buffer.allocUnsafe(READ_BYTES);
    const callback = (length: number): boolean => this.receive(buffer.subarray(0, length));
    const { tls: secureContext, login } = this.credentials;
    const options = { ...this.address, onread: { buffer, callback } };
    const servername = isIP(options.host) ? undefined : options.host;
    this.socket = secureContext
      ? connectSecurely({ ...options, secureContext, servername }, onConnect)
      : connect(options, onConnect);
    this.socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_MILLIS);
    this.socket.on('error', (error: NodeJS.ErrnoException) => this.fail(error.code ?? error.message));
    // A listener that wants a login hangs up at the first real request.
    const hint = (): string => (!login && this.answers <= 1 ? '. It may want a user name and password' : '');
    return this.socket.on('end', () => this.fail(`the broker closed the connection${hint()}`));
  }

  /** Fills one buffer a response. kafkajs would keep every chunk, join them, and hold the result until the next. */
  private receive(bytes: Buffer): boolean {
    for (let at = 0; at < bytes.length && !this.failure;) {
      const copied = bytes.copy(this.frame, this.filled, at);
      at += copied;
      this.filled += copied;
      if (this.filled < this.frame.length) break;
      if (this.filled === SIZE_BYTES) this.beginResponse(this.frame.readInt32BE());
      else this.endResponse();
    }
    return true;
  }

  private beginResponse(size: number): void {
    if (size < SIZE_BYTES || size > MAX_RESPONSE_BYTES)
      return this.fail(
        this.credentials.tls
          ? 'it does not answer as Kafka does'
          : 'it does not answer as a plaintext Kafka listener does. It may want TLS',
      );
    this.frame = Buffer.allocUnsafe(SIZE_BYTES + size);
    this.frame.writeInt32BE(size);
  }

  private endResponse(): void {
    this.answers++;
    this.connection.processData(this.frame);
    this.connection.chunks = [];
    this.frame = Buffer.allocUnsafe(SIZE_BYTES);
    this.filled = 0;
  }
}
