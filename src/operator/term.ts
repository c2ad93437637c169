/** One term as the leader: watches feed a queue, and the queue feeds the reconcilers. It keeps nothing for the next. */
import type { Logger } from 'pino';
import type { Kind } from '../crds/kinds.ts';
import { messageOf } from '../pipeline/errors.ts';
import type { Resolver } from '../pipeline/resolve.ts';
import { aborted } from '../workers/retry.ts';
import type { Caches } from './caches.ts';
import type { Context } from './context.ts';
import type { Installation } from './desired/workload.ts';
import { openApi } from './kubernetes/api.ts';
import { addressOf, type Address, type LiveResource } from './kubernetes/objects.ts';
import type { Transport } from './kubernetes/transport.ts';
import { configMapNames, LookupMaps } from './lookup-maps.ts';
import type { OperatorMeters } from './operator-meters.ts';
import { Pipelines } from './pipelines.ts';
import { ProgressWatch } from './progress-watch.ts';
import { reconcile } from './reconcile.ts';
import { StoreWatch } from './store-watch.ts';
import { WorkQueue, type Verdict } from './work-queue.ts';

const CONCURRENCY = 8;
/** Refreshes the counts of archives and runs in status, and repairs what was lost in Kafka or Cassandra. */
const RESYNC_MILLIS = 60_000;
const STORE_POLL_MILLIS = 2000;
const PROGRESS_POLL_MILLIS = 500;

export interface TermParts {
  transport: Transport;
  caches: Caches;
  resolver: Resolver;
  installation: Installation;
  meters: OperatorMeters;
  logger: Logger;
}

/** A key of the queue is NAMESPACE/KIND/NAME for a resource, or NAMESPACE for forgetting its deleted ones. */
function keyOf({ namespace, kind, name }: Address): string {
  return `${namespace}/${kind}/${name}`;
}

async function handle(context: Context, queue: WorkQueue, meters: OperatorMeters, key: string): Promise<Verdict> {
  const [namespace, kind, name] = key.split('/') as [string, Kind?, string?];
  if (!kind || !name) {
    const isDeleting = context.caches.deleting(namespace).length > 0;
    await context.pipelines.withdrawAllBut(namespace, () => context.caches.resources(namespace), isDeleting);
    return 'done';
  }
  const logger = context.logger.child({ namespace, resource: `${kind}/${name}` });
  const began = performance.now();
  let hasFailed = true;
  try {
    const verdict = await reconcile({ ...context, logger }, { kind, namespace, name });
    hasFailed = verdict === 'failed';
    if (verdict === 'gone') queue.add(namespace);
    return verdict === 'done' || verdict === 'gone' ? 'done' : 'retry';
  } finally {
    meters.noteReconcile(kind, (performance.now() - began) / 1000, hasFailed);
  }
}

/** Once the signal has fired, no request goes to the API server. */
export async function serveTerm(parts: TermParts, signal: AbortSignal): Promise<void> {
  const { transport, caches, resolver, installation, meters, logger } = parts;
  const pipelines = new Pipelines({ resolver, installation, caches, logger });
  const queue: WorkQueue = new WorkQueue({
    concurrency: CONCURRENCY,
    handle: (key) => handle(context, queue, meters, key),
    onError: (key, error) => signal.aborted || logger.warn({ key }, `${messageOf(error)} Trying again.`),
  });
  const enqueue = (resource: LiveResource): void => queue.add(keyOf(addressOf(resource)));
  const progress = new ProgressWatch({ caches, pipelines, onChange: enqueue, now: Date.now });
  const lookups = new LookupMaps({
    transport,
    logger,
    onChange: ({ metadata }) => caches.resources(metadata.namespace).forEach(enqueue),
  });
  const api = openApi(transport, { signal });
  const context: Context = {
    api,
    caches,
    pipelines,
    lookups,
    progress,
    respelled: new Map(),
    installation,
    logger,
    now: () => new Date(),
  };
  const storeWatch = new StoreWatch({
    caches,
    pipelines,
    hasArchive: installation.archive !== undefined,
    onChange: (resource) =>
      resource.kind === 'ServingTable'
        ? caches.enqueueTable(resource.metadata.namespace, resource.metadata.name)
        : enqueue(resource),
  });
  const resync = (): void => {
    lookups.keepOnly((namespace, name) => configMapNames(caches.resources(namespace)).includes(name));
    [...caches.resources(), ...caches.deleting()].forEach(enqueue);
  };
  const timers = [
    setInterval(resync, RESYNC_MILLIS),
    setInterval(() => void storeWatch.poll(), STORE_POLL_MILLIS),
    setInterval(() => void progress.poll(), PROGRESS_POLL_MILLIS),
  ];
  caches.onChange = (address) => queue.add(keyOf(address));
  meters.lead({ resources: () => caches.resources(), progressOf: (resource) => progress.of(resource) });
  resync();
  // Resources may have been deleted while no operator led.
  for (const { metadata } of caches.resources()) queue.add(metadata.namespace);
  queue.start();

  await aborted(signal);
  timers.forEach(clearInterval);
  caches.onChange = undefined;
  meters.lead(undefined);
  // Closing the backends ends the reconciles that wait on them.
  await Promise.all([queue.stop(), pipelines.close()]);
  lookups.keepOnly(() => false);
}
