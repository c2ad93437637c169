/** Bluesky: the events of Jetstream, and the post views of the API, alone or in a page. */
import { CONTROL, idAt, isMessage, objectAt, objectsAt, textAt } from './message.ts';
import type { Message, Network, Post } from './message.ts';

const POSTS = 'app.bsky.feed.post';

function postOf(record: Message, about: Omit<Post, 'text' | 'lang'>): Post | undefined {
  const { text, langs, createdAt } = record;
  if (typeof text !== 'string') return undefined;
  // An author's client writes createdAt, and may write anything.
  const time = typeof createdAt === 'string' && /^\d{4}-\d\d-\d\dT/.test(createdAt) ? createdAt : about.time;
  return { ...about, time, text, lang: Array.isArray(langs) ? textAt(langs[0]) : undefined };
}

/** A repost is a record of its own that holds no text, so it is passed over like a like. */
function eventOf(event: Message, did: string): Post | typeof CONTROL | undefined {
  const { operation, collection, rkey, record } = objectAt(event.commit);
  if (event.kind !== 'commit' || operation !== 'create' || collection !== POSTS) return CONTROL;
  const micros = idAt(event.time_us);
  return postOf(objectAt(record), {
    id: `at://${did}/${POSTS}/${textAt(rkey)}`,
    time: micros === undefined ? undefined : Math.floor(Number(micros) / 1000),
    userId: did,
    username: undefined,
    isRepost: false,
    raw: event,
  });
}

/** In a feed, an item wraps the view, and may say that it is there because it was reposted. */
function viewOf(item: Message): Post | undefined {
  const { uri, author, record, indexedAt } = isMessage(item.post) ? item.post : item;
  if (typeof uri !== 'string' || !uri.startsWith('at://')) return undefined;
  return postOf(objectAt(record), {
    id: uri,
    time: textAt(indexedAt),
    userId: textAt(objectAt(author).did),
    username: textAt(objectAt(author).handle),
    isRepost: objectAt(item.reason).$type === 'app.bsky.feed.defs#reasonRepost',
    raw: item,
  });
}

export const bluesky: Network = (message) => {
  if (typeof message.did === 'string' && typeof message.kind === 'string') return [eventOf(message, message.did)];
  const page = message.feed ?? message.posts;
  if (Array.isArray(page)) return objectsAt(page).map(viewOf);
  const view = viewOf(message);
  return view && [view];
};
