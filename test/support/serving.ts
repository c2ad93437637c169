/** A serve worker over a test's pipeline, on a loopback port. */
import { onTestFinished } from 'vitest';
import { loopbackGuard } from '../../src/workers/http/guards.ts';
import { listen } from '../../src/workers/http/server.ts';
import { logger } from './pipeline.ts';

export async function serveRoutes(routes, guard = loopbackGuard, port = 0) {
  const server = await listen({ host: '127.0.0.1', port, routes, guard, logger });
  let closed;
  const close = () => (closed ??= server.close());
  onTestFinished(close);
  return { url: `http://127.0.0.1:${server.port}`, port: server.port, close };
}
