/** The operator's process. Every replica watches, so that it can take over at once, and the leader reconciles. */
import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import type { Logger } from 'pino';
import { Resolver } from '../pipeline/resolve.ts';
import { tokenGuard } from '../workers/http/guards.ts';
import { listen } from '../workers/http/server.ts';
import { Meters } from '../workers/meters.ts';
import { aborted } from '../workers/retry.ts';
import { Caches } from './caches.ts';
import { installationSecrets } from './desired/secrets.ts';
import type { Installation } from './desired/workload.ts';
import { findAccess } from './kubernetes/access.ts';
import { openApi } from './kubernetes/api.ts';
import { Election } from './kubernetes/lease.ts';
import { openTransport } from './kubernetes/transport.ts';
import { OperatorMeters } from './operator-meters.ts';
import { serveTerm } from './term.ts';

const LEASE_CALL_MILLIS = 3000;

export interface OperatorOptions {
  installation: Installation;
  /** None means all. */
  namespaces: string[];
  /** Without one, this operator must be the only one. */
  lease?: { namespace: string; name: string };
  /** For /healthz, /readyz and /metrics. It opens once everything has been listed. */
  port: number;
  logger: Logger;
  signal: AbortSignal;
}

export async function runOperator({
  installation,
  namespaces,
  lease,
  port,
  logger,
  signal,
}: OperatorOptions): Promise<void> {
  const registry = new Meters();
  const meters = new OperatorMeters(registry);
  const transport = meters.counting(openTransport(await findAccess()));
  const resolver = await Resolver.open();
  const caches = new Caches({ transport, logger, namespaces, secretNames: installationSecrets(installation) });
  const lead = (term: AbortSignal): Promise<void> =>
    serveTerm({ transport, caches, resolver, installation, meters, logger }, term);

  const watches = new AbortController();
  setMaxListeners(0, watches.signal);
  const watching = caches.run(watches.signal);
  try {
    await Promise.race([caches.listed(), aborted(signal)]);
    if (signal.aborted) return;
    const server = await listen({ port, routes: [], guard: tokenGuard({}), logger, meters: registry });
    logger.info('The operator is running.');
    // A container that is restarted keeps its host name.
    const identity = `${hostname()}_${randomBytes(4).toString('hex')}`;
    const api = openApi(transport, { timeoutMillis: LEASE_CALL_MILLIS });
    const working = lease ? new Election({ api, ...lease, identity, logger }).run(lead, signal) : lead(signal);
    await working.finally(() => server.close());
  } finally {
    watches.abort();
    await watching;
    resolver.close();
  }
}
