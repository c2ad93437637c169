/**
 * A public or hashtag timeline of a Mastodon server. Its stream of server-sent events replays nothing, so after a gap the
 * timeline itself is paged through, from the last status that was taken.
 */
import { Answer, Refused } from './http-stream.ts';
import { isLater, objectIn, urlAt, type Connecting, type Service, type StreamEvent } from './service.ts';

/** The server sends a comment every 15 s. */
const SILENCE_MILLIS = 45_000;
const PAGE = 40;
const DATA = Buffer.from('data:');

function eventOf(message: Buffer): StreamEvent {
  const { id } = objectIn<{ id: unknown }>(message) ?? {};
  return typeof id === 'string' ? { message, id, position: id } : { message };
}

function streamUrl({ settings: { endpoint = '', hashtag, local } }: Connecting): URL {
  const path = `/api/v1/streaming/${hashtag === undefined ? 'public' : 'hashtag'}${local ? '/local' : ''}`;
  return urlAt(endpoint, path, { tag: hashtag });
}

/** The oldest statuses after the position, oldest first. */
async function pageAfter(position: string, connecting: Connecting): Promise<StreamEvent[]> {
  const { endpoint = '', hashtag, local } = connecting.settings;
  const path = `/api/v1/timelines/${hashtag === undefined ? 'public' : `tag/${encodeURIComponent(hashtag)}`}`;
  const url = urlAt(endpoint, path, { min_id: position, limit: String(PAGE), local: local ? 'true' : undefined });
  const statuses = await (await Answer.to(url, connecting)).json<unknown[]>();
  return (Array.isArray(statuses) ? statuses : [])
    .map((status) => eventOf(Buffer.from(JSON.stringify(status))))
    .filter(({ id }) => id !== undefined && isLater(id, position))
    .sort((a, b) => (isLater(a.id!, b.id) ? 1 : -1));
}

/** Returns the position that it has reached, or undefined if the server does not show its timeline. */
async function* catchUp(
  position: string | undefined,
  connecting: Connecting,
): AsyncGenerator<StreamEvent[], string | undefined> {
  try {
    for (let isBehind = true; isBehind && position !== undefined;) {
      const page = await pageAfter(position, connecting);
      [isBehind, position] = [page.length >= PAGE, page.at(-1)?.id ?? position];
      if (page.length > 0) yield page;
    }
    return position;
  } catch (error) {
    if (!(error instanceof Refused) || error.kind === 'rate' || error.status >= 500) throw error;
    connecting.warn(`Posts of the gap cannot be fetched: ${error.message}`);
    return undefined;
  }
}

async function* serverSentEvents(answer: Answer): AsyncIterable<StreamEvent[]> {
  let [name, data]: [string, Buffer | undefined] = ['', undefined];
  for await (const lines of answer.lines(SILENCE_MILLIS)) {
    const events: StreamEvent[] = [];
    for (const line of lines) {
      if (line.length === 0) {
        if (data) events.push(name === 'update' ? eventOf(data) : {});
        [name, data] = ['', undefined];
      } else if (DATA.equals(line.subarray(0, DATA.length))) {
        // A payload is JSON without line ends, and so has one such line.
        data = line.subarray(DATA.length + Number(line[DATA.length] === 0x20));
      } else name = /^event: ?(.*)/.exec(line.toString('latin1', 0, 64))?.[1] ?? name;
    }
    yield events;
  }
}

export const mastodon: Service = {
  scopeOf: ({ endpoint = '' }) => `mastodon ${new URL(endpoint).host}`,

  /** The stream waits, unread, through the second catching up, which covers the moment before it was opened. */
  async *connect(connecting) {
    const reached = yield* catchUp(connecting.position, connecting);
    const answer = await Answer.to(streamUrl(connecting), connecting);
    try {
      yield [];
      yield* catchUp(reached, connecting);
      yield* serverSentEvents(answer);
    } finally {
      answer.close();
    }
  },
};
