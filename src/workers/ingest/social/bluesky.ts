/** Bluesky's Jetstream: a WebSocket of JSON events, which replays from a time for as long as the instance keeps them. */
import { once } from 'node:events';
import { createWebSocketStream, WebSocket } from 'ws';
import { MAX_PAGE_BYTES } from '../formats/limits.ts';
import { Refused } from './http-stream.ts';
import { broken, Disconnected, objectIn, urlAt, type Connecting, type Service, type StreamEvent } from './service.ts';

interface JetstreamEvent {
  did: string;
  time_us: number;
  commit: { operation?: string; collection?: string; rkey?: string } | null;
}

const ENDPOINT = 'wss://jetstream2.us-east.bsky.network';
const POSTS = 'app.bsky.feed.post';
/** Instances stamp an event at slightly different times, so Jetstream advises going back a little. */
const REWIND_MICROS = 5_000_000;
const PING_MILLIS = 20_000;
const HANDSHAKE_MILLIS = 30_000;

function subscriptionUrl({ settings: { endpoint = ENDPOINT, dids = [] }, position }: Connecting): URL {
  const cursor = position === undefined ? undefined : String(Number(position) - REWIND_MICROS);
  const url = urlAt(endpoint.replace(/\/subscribe\/?$/, ''), '/subscribe', { wantedCollections: POSTS, cursor });
  for (const did of dids) url.searchParams.append('wantedDids', did);
  return url;
}

function eventOf(message: Buffer): StreamEvent {
  const { did, time_us: micros, commit } = objectIn<JetstreamEvent>(message) ?? {};
  if (!Number.isSafeInteger(micros)) return { message };
  const isPost = commit?.operation === 'create' && commit.collection === POSTS;
  return { position: String(micros), ...(isPost && { message, id: `${did}/${commit.rkey}` }) };
}

/** A stream of a few accounts may rightly be silent for days, so it is asked whether it is still there. */
function watch(socket: WebSocket, millis: number, onSilence: () => void): void {
  let isHeard = true;
  const hear = (): boolean => (isHeard = true);
  const timer = setInterval(() => {
    if (!isHeard && !socket.isPaused) return onSilence();
    isHeard = socket.isPaused;
    socket.ping();
  }, millis);
  socket
    .on('message', hear)
    .on('pong', hear)
    .once('close', () => clearInterval(timer));
}

export const bluesky: Service = {
  scopeOf: () => 'bluesky',

  async *connect(connecting) {
    const { signal, timeScale } = connecting;
    const url = subscriptionUrl(connecting);
    const options = {
      handshakeTimeout: HANDSHAKE_MILLIS,
      maxPayload: MAX_PAGE_BYTES,
      headers: { 'user-agent': 'headrace' },
    };
    const socket = new WebSocket(url, options);
    const messages = createWebSocketStream(socket, { readableObjectMode: true }).on('error', () => undefined);
    const stop = (): void => socket.terminate();
    let failure: Disconnected | undefined;
    const fail = (why: Disconnected): void => ((failure = why), stop());
    socket.on('unexpected-response', (_, { statusCode = 0, headers }) =>
      fail(new Refused(url.host, statusCode, (name) => headers[name]?.toString())),
    );
    signal.addEventListener('abort', stop);
    try {
      await once(socket, 'open', { signal });
      watch(socket, PING_MILLIS * timeScale, () => fail(new Disconnected('network', `${url.host} answers no ping.`)));
      yield [];
      for await (const message of messages as AsyncIterable<string | Buffer>) yield [eventOf(Buffer.from(message))];
    } catch (error) {
      failure ??= broken(url.host, error);
    } finally {
      signal.removeEventListener('abort', stop);
      stop();
    }
    if (failure) throw failure;
  },
};
