/** Local stand-ins for X's filtered stream, a Mastodon server and Jetstream, written from their documentation. */
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { WebSocketServer } from 'ws';
import type { Social } from '../../src/crds/source-inputs.ts';

export const TOKEN = 'stream-token';
const HEARTBEAT_MILLIS = 50;

interface Post {
  number: number;
  text: string;
  time: number;
}

interface Listener {
  send(text: string): void;
  cut(): void;
}

type Handler = (url: URL, request: IncomingMessage, response: ServerResponse) => unknown;

function answer(response: ServerResponse, status: number, body: unknown, headers = {}): void {
  response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
}

async function feedOn(host: string, encode: (post: Post) => string, notices: string[], handle: () => Handler) {
  const listeners = new Set<Listener>();
  const feed = {
    posts: [] as Post[],
    listeners,
    requests: [] as { url: URL; time: number }[],
    /** The next requests get these instead. */
    refusals: [] as { status: number; headers?: Record<string, string> }[],
    isSilent: false,
    /** Each comes with the notices that the service mixes in, such as deletes. */
    publish(...texts: string[]) {
      for (const text of texts) {
        const post = {
          number: feed.posts.length + 1,
          text,
          time: Math.max(Date.now(), (feed.posts.at(-1)?.time ?? 0) + 1),
        };
        feed.posts.push(post);
        if (!feed.isSilent)
          for (const listener of listeners) [encode(post), ...notices].forEach((one) => listener.send(one));
      }
    },
    cut: () => listeners.forEach((listener) => (listeners.delete(listener), listener.cut())),
    /** Each message is written in two parts, as a network may deliver it. */
    stream(response: ServerResponse, heartbeat: string): Listener {
      const send = (text: string) => [text.slice(0, 9), text.slice(9)].forEach((part) => response.write(part));
      const listener = { send, cut: () => response.destroy() };
      const timer = setInterval(() => feed.isSilent || response.write(heartbeat), HEARTBEAT_MILLIS);
      response.on('close', () => (clearInterval(timer), listeners.delete(listener))).flushHeaders();
      listeners.add(listener);
      return listener;
    },
    note(request: IncomingMessage) {
      const url = new URL(request.url!, `http://${request.headers.host}`);
      feed.requests.push({ url, time: performance.now() });
      return url;
    },
  };
  const server = createServer((request, response) => {
    const [url, refusal] = [feed.note(request), feed.refusals.shift()];
    if (refusal) answer(response, refusal.status, { title: 'Refused', detail: 'Not now' }, refusal.headers);
    else if (request.headers.authorization !== `Bearer ${TOKEN}`)
      answer(response, 401, { detail: `Unknown: ${request.headers.authorization}` });
    else handle()(url, request, response);
  });
  await once(server.listen(0, host), 'listening');
  const close = () => (feed.cut(), server.close(), server.closeAllConnections());
  return Object.assign(feed, { server, close, address: `${host}:${(server.address() as AddressInfo).port}` });
}

export async function startX(host = '127.0.0.1') {
  const rules: { id: string; value: string; tag?: string }[] = [];
  const encode = ({ number, text, time }: Post) => {
    const id = String(1_800_000_000_000_000_000n + BigInt(number));
    const data = { id, text, author_id: '7', created_at: new Date(time).toISOString(), edit_history_tweet_ids: [id] };
    return `${JSON.stringify({ data, includes: { users: [{ id: '7', username: 'user7' }] }, matching_rules: [] })}\r\n`;
  };
  async function changeRules(request: IncomingMessage, response: ServerResponse) {
    const change = (await json(request)) as { add?: typeof rules; delete?: { ids: string[] } };
    const invalid = change.add?.find(({ value }) => value.includes('(('));
    if (invalid)
      return answer(response, 200, {
        errors: [{ value: invalid.value, title: 'UnprocessableEntity', details: ['Unmatched parenthesis'] }],
      });
    rules.splice(0, Infinity, ...rules.filter(({ id }) => !change.delete?.ids.includes(id)));
    for (const rule of change.add ?? []) rules.push({ ...rule, id: `${feed.requests.length}${rules.length}` });
    answer(response, change.add ? 201 : 200, { meta: {} });
  }
  const handle: Handler = ({ pathname, searchParams }, request, response) => {
    if (pathname.endsWith('/rules') && request.method === 'POST') return changeRules(request, response);
    if (pathname.endsWith('/rules'))
      return answer(response, 200, { data: rules.length > 0 ? rules : undefined, meta: {} });
    if (pathname !== '/2/tweets/search/stream') return answer(response, 404, {});
    if (feed.listeners.size > 0)
      return answer(response, 429, { title: 'ConnectionException', connection_issue: 'TooManyConnections' });
    const listener = feed.stream(response, '\r\n');
    const minutes = Number(searchParams.get('backfill_minutes'));
    for (const post of feed.posts)
      if (minutes > 0 && post.time > Date.now() - minutes * 60_000) listener.send(encode(post));
  };
  const feed = await feedOn(host, encode, [], () => handle);
  const settings: Social = { service: 'x', endpoint: `http://${feed.address}`, secretName: 'login', backfill: true };
  return Object.assign(feed, { settings, rules });
}

export async function startMastodon(host = '127.0.0.1') {
  const statusOf = ({ number, text, time }: Post) => ({
    ...{ id: String(999_999_999_999_999_990n + BigInt(number)), created_at: new Date(time).toISOString() },
    ...{
      content: `<p>${text}</p>`,
      language: 'en',
      reblog: null,
      account: { id: '7', username: 'user7', acct: 'user7' },
    },
  });
  const encode = (post: Post) => `event: update\ndata: ${JSON.stringify(statusOf(post))}\n\n`;
  const edit = JSON.stringify(statusOf({ number: 0, text: 'edited', time: 0 }));
  const handle: Handler = ({ pathname, search, searchParams }, _, response) => {
    if (pathname.startsWith('/api/v1/streaming/'))
      return response.writeHead(301, { location: `/streaming-host${pathname}${search}` }).end();
    if (pathname.startsWith('/streaming-host/'))
      return feed.stream(response.setHeader('content-type', 'text/event-stream'), ':thump\n');
    if (!mastodon.showsTimeline) return answer(response, 422, { error: 'This method requires an authenticated user' });
    const after = feed.posts.map(statusOf).filter(({ id }) => BigInt(id) > BigInt(searchParams.get('min_id')!));
    answer(response, 200, after.slice(0, Math.min(40, Number(searchParams.get('limit') ?? 20))).reverse());
  };
  const feed = await feedOn(
    host,
    encode,
    ['event: delete\ndata: 1\n\n', `event: status.update\ndata: ${edit}\n\n`],
    () => handle,
  );
  const settings: Social = { service: 'mastodon', endpoint: `http://${feed.address}`, secretName: 'login' };
  const mastodon = Object.assign(feed, { settings, showsTimeline: true });
  return mastodon;
}

export async function startJetstream(host = '127.0.0.1') {
  const [did, collection] = ['did:example:user7', 'app.bsky.feed.post'];
  const encode = ({ number, text, time }: Post) => {
    const record = { $type: collection, text, createdAt: new Date(time).toISOString(), langs: ['en'] };
    return JSON.stringify({
      did,
      time_us: time * 1000,
      kind: 'commit',
      commit: { operation: 'create', collection, rkey: `r${number}`, record },
    });
  };
  const removal = JSON.stringify({
    did,
    time_us: 1,
    kind: 'commit',
    commit: { operation: 'delete', collection, rkey: 'r0' },
  });
  const feed = await feedOn(host, encode, [removal], () => (_, __, response) => answer(response, 400, {}));
  const sockets = new WebSocketServer({
    ...{ server: feed.server, path: '/subscribe', autoPong: false },
    verifyClient({ req }, done) {
      const refusal = (feed.note(req), feed.refusals.shift());
      done(!refusal, refusal?.status, 'Refused', refusal?.headers);
    },
  });
  sockets.on('connection', (socket, { url }) => {
    const listener = { send: (text: string) => socket.send(text), cut: () => socket.terminate() };
    socket.on('ping', () => feed.isSilent || socket.pong()).on('close', () => feed.listeners.delete(listener));
    const cursor = Number(new URL(url!, 'ws://server').searchParams.get('cursor') ?? Infinity);
    for (const post of feed.posts) if (post.time * 1000 >= cursor) listener.send(encode(post));
    feed.listeners.add(listener);
  });
  const settings: Social = { service: 'bluesky', endpoint: `ws://${feed.address}` };
  return Object.assign(feed, { settings });
}
