/** A connection to Cassandra that is made when first needed, and made again when it is lost. */
import { setTimeout as delay } from 'node:timers/promises';
import { Client, errors, policies, types, type DseClientOptions } from 'cassandra-driver';
import type { Logger } from 'pino';
import { HeadraceError, messageOf, unavailable } from '../../../pipeline/errors.ts';
import { storeMissing } from '../missing.ts';
import { gate } from './pool.ts';
import { securityOptions, withoutLogin, type Target } from './security.ts';

export interface Connection {
  client: Client;
  dataCenter: string;
}

export interface Session {
  /** Runs one request, and turns the driver's errors into ours. `table` is the logical one that it touches, if any. */
  run<T>(table: string | undefined, request: (connection: Connection) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

/** Well under the 2,048 at which the driver takes a connection for unusable. */
const MOST_IN_FLIGHT = 512;
const DEFAULT_PORT = 9042;

/** A driver that is reconnecting may never finish shutting down. */
const LONGEST_SHUTDOWN_MILLIS = 5000;

export function openSession(settings: Target, logger: Logger): Session {
  const admit = gate(MOST_IN_FLIGHT);
  const backend = `Cassandra at ${settings.contactPoints.join(', ')}`;
  let current: Promise<Connection> | undefined;
  let closed = false;

  async function discard(connecting: Promise<Connection> | undefined): Promise<void> {
    if (current !== connecting) return;
    current = undefined;
    const shutdown = connecting?.then(({ client }) => client.shutdown()).catch(() => undefined);
    await Promise.race([shutdown, delay(LONGEST_SHUTDOWN_MILLIS, undefined, { ref: false })]);
  }

  async function run<T>(table: string | undefined, request: (connection: Connection) => Promise<T>): Promise<T> {
    if (closed) throw new HeadraceError('closed', 'The store is closed.');
    const connecting = (current ??= connect(settings, logger));
    const connection = await connecting.catch((error: unknown) => {
      void discard(connecting);
      throw unavailable(backend, withoutLogin(error));
    });
    try {
      // Requests that queued behind a connection now lost fail at once, and do not each wait out a time limit.
      return await admit(() => (current === connecting ? request(connection) : Promise.reject(connectionLost())));
    } catch (error) {
      // A new client resolves the contact points again, and so finds nodes that came back at other addresses.
      if (reachedNoNode(error)) void discard(connecting);
      throw translate(error, backend, table);
    }
  }

  return {
    run,
    close() {
      closed = true;
      return discard(current);
    },
  };
}

function connectionLost(): Error {
  return new Error('the connection was lost');
}

async function connect(settings: Target, logger: Logger): Promise<Connection> {
  const dataCenter = settings.localDataCenter ?? (await findDataCenter(settings));
  const client = new Client({ ...clientOptions(settings), localDataCenter: dataCenter });
  client.on('log', (level: string, _source: string, message: string) => {
    if (level === 'warning' || level === 'error') logger.debug(`Cassandra driver: ${message}`);
  });
  try {
    await client.connect();
  } catch (error) {
    await client.shutdown();
    throw error;
  }
  return { client, dataCenter };
}

/** The driver would pick a contact point at random, so they are asked one by one. */
async function findDataCenter(settings: Target): Promise<string> {
  let failure: unknown = new Error('no contact point is given');
  for (const contactPoint of settings.contactPoints) {
    const client = new Client({
      ...clientOptions({ ...settings, contactPoints: [contactPoint] }),
      policies: { loadBalancing: new policies.loadBalancing.RoundRobinPolicy() },
      pooling: { warmup: false },
      isMetadataSyncEnabled: false,
    });
    try {
      await client.connect();
      // The node that the driver connected to comes before the peers that it learnt from it.
      return client.hosts.values()[0]!.datacenter;
    } catch (error) {
      failure = error;
    } finally {
      await client.shutdown();
    }
  }
  throw failure;
}

function clientOptions(target: Target): DseClientOptions {
  const { contactPoints } = target;
  // Nodes tell their peers' addresses without a port.
  const port = /^(?:[^:]+|\[.+\]):(\d+)$/.exec(contactPoints[0] ?? '')?.[1];
  return {
    contactPoints,
    ...securityOptions(target),
    applicationName: 'headrace',
    protocolOptions: { port: Number(port ?? DEFAULT_PORT), maxVersion: types.protocolVersion.v4 },
    policies: { reconnection: new policies.reconnection.ExponentialReconnectionPolicy(250, 5000, false) },
    pooling: { heartBeatInterval: 10_000 },
    monitorReporting: { enabled: false },
    queryOptions: {
      prepare: true,
      isIdempotent: true,
      logged: false,
      consistency: types.consistencies.localQuorum,
      serialConsistency: types.consistencies.localSerial,
    },
  };
}

function reachedNoNode(error: unknown): boolean {
  return error instanceof errors.NoHostAvailableError && answersOf(error).length === 0;
}

/** What the nodes said, when the driver has tried them all. */
function answersOf(error: unknown): errors.ResponseError[] {
  if (!(error instanceof errors.NoHostAvailableError)) return [];
  return Object.values((error.innerErrors ?? {}) as object).filter((inner) => inner instanceof errors.ResponseError);
}

const { invalid, syntaxError, configError, unauthorized } = types.responseErrorCodes;
const UNPREPARED: number = types.responseErrorCodes.unprepared;
const REFUSALS: number[] = [invalid, syntaxError, configError, unauthorized];

function translate(error: unknown, backend: string, table: string | undefined): Error {
  if (error instanceof HeadraceError || error instanceof TypeError || error instanceof RangeError) return error;
  // This is all that the driver tells of a statement that it could not prepare again, as its table was dropped.
  if (answersOf(error).some(({ code }) => code === UNPREPARED)) return storeMissing(table, error);
  if (!(error instanceof errors.ResponseError && REFUSALS.includes(error.code))) return unavailable(backend, error);
  if (/unconfigured table|(keyspace|table) \S+ does(n't| not) exist/i.test(error.message)) {
    return storeMissing(table, error);
  }
  return new HeadraceError('store-refused', `${backend} refused a request: ${messageOf(error)}`, { cause: error });
}
