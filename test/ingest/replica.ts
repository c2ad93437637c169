/** One replica of a source that takes records by HTTP, and its clients. */
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { Layouts } from '../../src/backends/catalog/layouts.ts';
import { listen } from '../../src/workers/http/server.ts';
import { pushRoutes, type PushTuning } from '../../src/workers/ingest/push/routes.ts';
import { sendRecords, type Requester, type Sending } from '../../src/workers/ingest/push/send-records.ts';
import { logger, until, type newSource } from './rig.ts';

type Source = Awaited<ReturnType<typeof newSource>>;
type Answer = { type: string; sequence: number; accepted: number; code?: string };

export async function replicaOf({ plan, folder, context }: Source, log = context.log, tuning: PushTuning = {}) {
  const routes = pushRoutes({ ...context, log }, new Layouts(context.store), [{ plan, directory: folder }], tuning);
  const server = await listen({ host: '127.0.0.1', port: 0, routes, guard: () => undefined, logger });
  let closed: Promise<void> | undefined;
  const close = () => (closed ??= server.close());
  onTestFinished(close);
  const request: Requester = (path, init) => fetch(`http://127.0.0.1:${server.port}${path}`, init);
  const path = `/v1/sources/${plan.name}/records`;
  return {
    request,
    close,
    url: `http://127.0.0.1:${server.port}${path}`,
    async post(body: unknown, headers: Record<string, string> = {}, query = '') {
      const response = await request(path + query, { method: 'POST', body, headers, duplex: 'half' } as RequestInit);
      const replayed = response.headers.get('idempotent-replayed') ?? undefined;
      return { status: response.status, replayed, ...((await response.json()) as object) };
    },
    send: (content: string | Buffer, through = request, more: Partial<Sending> = {}) =>
      sendRecords(through, Readable.from([Buffer.from(content)]), {
        source: plan.name,
        origin: 'a.csv',
        skip: 0,
        ...more,
      }),
    async connect(query = '') {
      const socket = new WebSocket(`ws://127.0.0.1:${server.port}/v1/sources/${plan.name}/stream${query}`);
      const answers: Answer[] = [];
      socket.on('message', (text) => answers.push(JSON.parse(String(text))));
      const closing = new Promise<number>((resolve) => socket.on('close', resolve));
      await once(socket, 'open');
      const acked = () => answers.findLast(({ type }) => type === 'ack')?.sequence ?? 0;
      const untilAcked = (sequence: number) =>
        until(() => (acked() >= sequence ? undefined : Promise.reject(new Error(JSON.stringify(answers.at(-1))))));
      return { socket, answers, closing, acked, untilAcked };
    },
  };
}
