/** What each social service offers the collector, and how its failures are told apart. */
import type { Social } from '../../../crds/source-inputs.ts';
import { HeadraceError, messageOf } from '../../../pipeline/errors.ts';

export interface StreamEvent {
  /** The post, as the service sent it. Absent for a delete, an edit or a notice. */
  message?: Buffer;
  /** What tells a post that is sent again. */
  id?: string;
  /** Where to resume from. A later one is longer, or else sorts after. */
  position?: string;
}

export interface Connecting {
  settings: Social;
  token: string | undefined;
  /** The latest that has been committed. */
  position: string | undefined;
  signal: AbortSignal;
  /** Shortens the service's times, for tests. */
  timeScale: number;
  warn(message: string): void;
}

export interface Service {
  /** Names what positions and ids are valid within. */
  scopeOf(settings: Social): string;
  /** One connection. Its first run of events may be empty, and says that it is made. It throws only `Disconnected`. */
  connect(connecting: Connecting): AsyncIterable<StreamEvent[], void>;
}

export type FailureKind = 'network' | 'http' | 'rate';

export class Disconnected extends HeadraceError {
  readonly kind: FailureKind;
  /** How long the service has asked us to wait. */
  readonly askedMillis: number;

  constructor(kind: FailureKind, message: string, askedMillis = 0) {
    super('stream-failed', message, { retriable: true });
    this.kind = kind;
    this.askedMillis = askedMillis;
  }
}

export function broken(host: string, error: unknown): Disconnected {
  if (error instanceof Disconnected) return error;
  const cause = (error as Error).cause ?? error;
  const why = messageOf(cause) || (cause as NodeJS.ErrnoException).code;
  return new Disconnected('network', `The connection to ${host} failed: ${why}.`);
}

export function isLater(position: string, other: string | undefined): boolean {
  return other === undefined || (position.length === other.length ? position > other : position.length > other.length);
}

/** Undefined unless it is an object. What is not is passed on, to become a dead letter. */
export function objectIn<T>(message: Buffer | string): Partial<T> | undefined {
  try {
    const parsed: unknown = JSON.parse(message.toString());
    return typeof parsed === 'object' && parsed !== null ? parsed : undefined;
  } catch {
    return undefined;
  }
}

/** The endpoint may have a path of its own, as behind a gateway. */
export function urlAt(endpoint: string, path: string, query: Record<string, string | undefined> = {}): URL {
  const url = new URL(endpoint.replace(/\/+$/, '') + path);
  for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, value);
  return url;
}
