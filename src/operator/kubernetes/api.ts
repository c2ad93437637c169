/** The reads and writes that the operator makes on single objects. */
import { setMaxListeners } from 'node:events';
import { json } from 'node:stream/consumers';
import {
  addressOf,
  collectionPath,
  objectPath,
  type Address,
  type KubernetesObject,
  type Metadata,
} from './objects.ts';
import { hasStatus, type Call, type Transport } from './transport.ts';

const TIMEOUT_MILLIS = 30_000;
const APPLY = {
  method: 'PATCH',
  contentType: 'application/apply-patch+yaml',
  query: { fieldManager: 'headrace', force: 'true' },
} as const;

export interface Api {
  get<T extends KubernetesObject>(address: Address): Promise<T | undefined>;
  create<T extends KubernetesObject>(object: T): Promise<T>;
  /** Server-side apply, which takes back fields that others have changed. */
  apply<T extends KubernetesObject>(object: T): Promise<T>;
  /** These two fail with 409 if the object has changed since it was read. */
  replace<T extends KubernetesObject>(object: T): Promise<T>;
  patchMetadata(object: KubernetesObject, metadata: Partial<Metadata>): Promise<void>;
  applyStatus(object: KubernetesObject, status: object): Promise<void>;
  /** Deletes that very object, and not a later one of its name. */
  remove(object: KubernetesObject): Promise<void>;
}

export function openApi(transport: Transport, limits: { signal?: AbortSignal; timeoutMillis?: number } = {}): Api {
  const { signal, timeoutMillis = TIMEOUT_MILLIS } = limits;
  if (signal) setMaxListeners(0, signal);

  async function send<T>(call: Omit<Call, 'signal'>): Promise<T> {
    signal?.throwIfAborted();
    // AbortSignal.any would leave a trace of every call on a signal that lasts for months.
    const request = new AbortController();
    const abort = (): void => request.abort();
    const overdue = setTimeout(abort, timeoutMillis);
    signal?.addEventListener('abort', abort);
    try {
      return (await json(await transport({ ...call, signal: request.signal }))) as T;
    } catch (cause) {
      throw request.signal.aborted ? new Error('The API server did not answer in time.', { cause }) : cause;
    } finally {
      clearTimeout(overdue);
      signal?.removeEventListener('abort', abort);
    }
  }

  function unlessAbsent(error: unknown): undefined {
    if (!hasStatus(error, 404)) throw error;
  }

  return {
    get: <T>(address: Address) => send<T>({ method: 'GET', path: objectPath(address) }).catch(unlessAbsent),
    create: (body) => send({ method: 'POST', path: collectionPath(body.kind, body.metadata.namespace), body }),
    apply: (body) => send({ ...APPLY, path: objectPath(addressOf(body)), body }),
    replace: (body) => send({ method: 'PUT', path: objectPath(addressOf(body)), body }),
    async patchMetadata(object, metadata) {
      const body = { metadata: { ...metadata, resourceVersion: object.metadata.resourceVersion } };
      const contentType = 'application/merge-patch+json';
      await send({ method: 'PATCH', path: objectPath(addressOf(object)), contentType, body }).catch(unlessAbsent);
    },
    async applyStatus(object, status) {
      const { name, namespace, uid } = object.metadata;
      const body = { apiVersion: object.apiVersion, kind: object.kind, metadata: { name, namespace, uid }, status };
      await send({ ...APPLY, path: `${objectPath(addressOf(object))}/status`, body }).catch(unlessAbsent);
    },
    async remove(object) {
      const body = { preconditions: { uid: object.metadata.uid }, propagationPolicy: 'Background' };
      await send({ method: 'DELETE', path: objectPath(addressOf(object)), body }).catch(unlessAbsent);
    },
  };
}
