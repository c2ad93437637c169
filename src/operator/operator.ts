/** The operator: watches feed a queue, and the queue feeds the reconcilers. */
import { once, setMaxListeners } from 'node:events';
import { KubeConfig } from '@kubernetes/client-node';
import type { Logger } from 'pino';
import type { Kind } from '../crds/kinds.ts';
import { messageOf } from '../pipeline/errors.ts';
import { Resolver } from '../pipeline/resolve.ts';
import { tokenGuard } from '../workers/http/guards.ts';
import { listen } from '../workers/http/server.ts';
import { Caches } from './caches.ts';
import type { Context } from './context.ts';
import type { Installation } from './desired/workload.ts';
import { openApi } from './kubernetes/api.ts';
import { addressOf, type Address } from './kubernetes/objects.ts';
import { openTransport } from './kubernetes/transport.ts';
import { Pipelines } from './pipelines.ts';
import { reconcile } from './reconcile.ts';
import { StoreWatch } from './store-watch.ts';
import { WorkQueue, type Verdict } from './work-queue.ts';

const CONCURRENCY = 8;
/** Nothing watches Kafka, so this is how soon its outage shows on a resource. It also refreshes the counts in status. */
const RESYNC_MILLIS = 60_000;
const STORE_POLL_MILLIS = 2000;

export interface OperatorOptions {
  installation: Installation;
  /** For /healthz and /readyz. It opens once everything has been listed. */
  port: number;
  logger: Logger;
  signal: AbortSignal;
}

/** A key of the queue is NAMESPACE/KIND/NAME for a resource, or NAMESPACE for forgetting its deleted ones. */
function keyOf({ namespace, kind, name }: Address): string {
  return `${namespace}/${kind}/${name}`;
}

async function handle(context: Context, queue: WorkQueue, key: string): Promise<Verdict> {
  const [namespace, kind, name] = key.split('/') as [string, Kind?, string?];
  if (!kind || !name) {
    await context.pipelines.withdrawAllBut(namespace, () => context.caches.resources(namespace));
    return 'done';
  }
  const logger = context.logger.child({ namespace, resource: `${kind}/${name}` });
  const verdict = await reconcile({ ...context, logger }, { kind, namespace, name });
  if (verdict !== 'gone') return verdict;
  queue.add(namespace);
  return 'done';
}

/** Runs against the cluster of the pod or the kubeconfig, until the signal. */
export async function runOperator({ installation, port, logger, signal }: OperatorOptions): Promise<void> {
  const config = new KubeConfig();
  config.loadFromDefault();
  const transport = openTransport(config);
  const resolver = await Resolver.open();
  const { kafka, cassandra, archive } = installation;
  const pipelines = new Pipelines(resolver, { kafka, cassandra }, logger);
  const queue: WorkQueue = new WorkQueue({
    concurrency: CONCURRENCY,
    handle: (key) => handle(context, queue, key),
    onError: (key, error) => logger.warn({ key }, `${messageOf(error)} Trying again.`),
  });
  const caches = new Caches(transport, logger, (address) => queue.add(keyOf(address)));
  const context: Context = { api: openApi(transport), caches, pipelines, installation, logger, now: () => new Date() };
  const storeWatch = new StoreWatch({
    caches,
    pipelines,
    hasArchive: archive !== undefined,
    onChange: (resource) =>
      resource.kind === 'ServingTable'
        ? caches.enqueueTable(resource.metadata.namespace, resource.metadata.name)
        : queue.add(keyOf(addressOf(resource))),
  });

  const watches = new AbortController();
  setMaxListeners(0, watches.signal);
  const watching = caches.run(watches.signal);
  const stopped = signal.aborted ? Promise.resolve() : once(signal, 'abort');
  const resync = setInterval(() => caches.resources().forEach((it) => queue.add(keyOf(addressOf(it)))), RESYNC_MILLIS);
  const polling = setInterval(() => void storeWatch.poll(), STORE_POLL_MILLIS);
  try {
    await Promise.race([caches.listed(), stopped]);
    if (signal.aborted) return;
    const server = await listen({ port, routes: [], guard: tokenGuard({}), logger });
    // Resources may have been deleted while no operator ran.
    for (const { metadata } of caches.resources()) queue.add(metadata.namespace);
    queue.start();
    logger.info('The operator is running.');
    await stopped;
    await server.close();
  } finally {
    clearInterval(resync);
    clearInterval(polling);
    watches.abort();
    await Promise.all([watching, queue.stop()]);
    await pipelines.close();
    resolver.close();
  }
}
