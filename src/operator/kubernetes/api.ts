/** The reads and writes that the operator makes on single objects. */
import { json } from 'node:stream/consumers';
import { addressOf, collectionPath, objectPath, type Address, type KubernetesObject } from './objects.ts';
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
  applyStatus(object: KubernetesObject, status: object): Promise<void>;
  /** Deletes that very object, and not a later one of its name. */
  remove(object: KubernetesObject): Promise<void>;
}

export function openApi(transport: Transport): Api {
  async function send<T>(call: Omit<Call, 'signal'>): Promise<T> {
    return (await json(await transport({ ...call, signal: AbortSignal.timeout(TIMEOUT_MILLIS) }))) as T;
  }

  function unlessAbsent(error: unknown): undefined {
    if (!hasStatus(error, 404)) throw error;
  }

  return {
    get: <T>(address: Address) => send<T>({ method: 'GET', path: objectPath(address) }).catch(unlessAbsent),
    create: (body) => send({ method: 'POST', path: collectionPath(body.kind, body.metadata.namespace), body }),
    apply: (body) => send({ ...APPLY, path: objectPath(addressOf(body)), body }),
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
