/** The HTTP server of every role: routing, access and probes. */
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';
import { HeadraceError, messageOf } from '../../pipeline/errors.ts';
import { sendProblem } from './problems.ts';
import type { Route, Upgrade } from './route.ts';
import { metered, serviceRoutes, type ServiceOptions } from './service-routes.ts';
import { SocketAwareRequest, Sockets } from './sockets.ts';

export interface ServerOptions extends ServiceOptions {
  /** Left out, it listens on every address. */
  host?: string;
  port: number;
  routes: Route[];
  logger: Logger;
  /**
   * How long a closing server first keeps answering, with `Connection: close`. A busy client then leaves by itself,
   * whereas closing its connection between two requests can cut off the next one.
   */
  drainMillis?: number;
}

export interface Server {
  port: number;
  /** Lets requests in flight finish. */
  close(): Promise<void>;
}

const CLOSE_GRACE_MILLIS = 10_000;
/** Longer than the idle timeout of common load balancers, so that they close first. */
const KEEP_ALIVE_MILLIS = 65_000;

/** The value of `{name}`, '' if the pattern has none, or undefined if the path is another. */
function match(pattern: string, path: string): string | undefined {
  const [before = '', after] = pattern.split('{name}');
  if (after === undefined) return path === pattern ? '' : undefined;
  const name = path.slice(before.length, path.length - after.length);
  if (`${before}${name}${after}` !== path || !/^[^/]+$/.test(name)) return undefined;
  try {
    return decodeURIComponent(name);
  } catch {
    throw new HeadraceError('bad-request', 'The path has a broken percent escape.');
  }
}

async function dispatch(
  options: ServerOptions,
  request: IncomingMessage,
  response: ServerResponse,
  upgrade?: Upgrade,
): Promise<void> {
  const [path = '', search] = (request.url ?? '').split(/\?(.*)/s);
  const candidates = options.routes.flatMap((route) => {
    const name = match(route.path, path);
    return name === undefined ? [] : [{ route, name }];
  });
  if (candidates.length === 0) throw new HeadraceError('not-found', `There is no route ${path} on this server.`);
  const method = request.method === 'HEAD' ? 'GET' : request.method;
  const found = candidates.find(({ route }) => route.method === method);
  if (!found) {
    const allowed = candidates.map(({ route }) => route.method).join(', ');
    response.setHeader('allow', allowed);
    throw new HeadraceError('method-not-allowed', `${path} takes ${allowed}.`);
  }
  options.guard(request, found.route.access);
  const gone = new AbortController();
  response.once('close', () => response.writableFinished || gone.abort());
  const query = new URLSearchParams(search);
  await found.route.handle({
    request,
    response,
    query,
    name: found.name,
    signal: upgrade?.signal ?? gone.signal,
    upgrade,
  });
}

export async function listen(given: ServerOptions): Promise<Server> {
  const routes = [...serviceRoutes(given), ...given.routes.map((route) => metered(route, given.meters))];
  const options = { ...given, routes };
  let closing = false;
  const settings = { keepAliveTimeout: KEEP_ALIVE_MILLIS, IncomingMessage: SocketAwareRequest };
  const server = createServer(settings, (request, response) => {
    if (closing) response.setHeader('connection', 'close');
    response.setHeader('x-content-type-options', 'nosniff').setHeader('cache-control', 'no-store');
    dispatch(options, request, response).catch((error: unknown) => {
      if (response.destroyed) return;
      if (sendProblem(response, error) === 500) options.logger.error({ err: error }, 'A request failed.');
    });
  });
  const sockets = new Sockets((...parts) => dispatch(options, ...parts), options.logger);
  server.on('upgrade', (request, connection, head) => void sockets.serve(request, connection as Socket, head));
  try {
    await once(server.listen(options.port, options.host), 'listening');
  } catch (cause) {
    const message = `Cannot listen on port ${options.port} (${messageOf(cause)}). Choose another with --port.`;
    throw new HeadraceError('port-unavailable', message, { cause });
  }
  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      closing = true;
      if (options.drainMillis) await delay(options.drainMillis);
      sockets.close();
      const idle = setInterval(() => server.closeIdleConnections(), 50);
      const overdue = setTimeout(() => {
        server.closeAllConnections();
        sockets.destroy();
      }, CLOSE_GRACE_MILLIS);
      await once(server.close(), 'close');
      clearInterval(idle);
      clearTimeout(overdue);
    },
  };
}
