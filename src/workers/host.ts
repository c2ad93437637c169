/** Runs workers behind one server, and stops them in an order that loses nothing. */
import { listen, type ServerOptions } from './http/server.ts';
import type { Worker } from './worker.ts';

/**
 * `main` is given the port once the server listens, and a signal that fires on `stop` or when a worker fails. When it
 * ends, requests in flight are answered, and then the workers finish.
 */
export async function hostWorkers(
  workers: Worker[],
  options: Omit<ServerOptions, 'routes'>,
  stop: AbortSignal,
  main: (port: number, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const server = await listen({ ...options, routes: workers.flatMap(({ routes }) => routes) });
  const ending = new AbortController();
  const failures: unknown[] = [];
  const fail = (error: unknown): void => {
    failures.push(error);
    ending.abort();
  };
  const running = workers.map((worker) => worker.run(ending.signal).catch(fail));
  await main(server.port, AbortSignal.any([stop, ending.signal])).catch(fail);
  await server.close();
  ending.abort();
  await Promise.all(running);
  if (failures.length > 0) throw failures[0];
}
