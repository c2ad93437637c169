/** Mastodon: a status, or an event of the streaming API, whose payload is a status as JSON text. */
import { decodeHTML } from 'entities/decode';
import { CONTROL, idAt, isMessage, objectAt, textAt, type Message, type Network, type Post } from './message.ts';

/** Links are cut into spans, some of them hidden. Dropping the tags joins each one, and each hashtag, again. */
export function htmlToText(html: string): string {
  const text = html
    .replace(/<br\b[^<>]*>\n?|<\/li>/gi, '\n')
    .replace(/<\/(p|blockquote|pre|h[1-6])>\s*/gi, '\n\n')
    .replace(/<\/?[a-z](?:"[^"<]*"|'[^'<]*'|[^<>"'])*>/gi, '');
  return decodeHTML(text).trim();
}

function statusOf(status: Message): Post | undefined {
  const { account, reblog } = status;
  const shown = isMessage(reblog) ? reblog : status;
  const [id, content] = [idAt(status.id), textAt(shown.content)];
  if (id === undefined || content === undefined || !isMessage(account)) return undefined;
  return {
    id,
    time: textAt(status.created_at),
    userId: idAt(account.id),
    username: textAt(account.acct ?? account.username),
    text: htmlToText(content),
    lang: textAt(status.language ?? shown.language),
    isRepost: isMessage(reblog),
    raw: status,
  };
}

function payloadOf({ payload }: Message): Message {
  try {
    return objectAt(typeof payload === 'string' ? JSON.parse(payload) : payload);
  } catch {
    return {};
  }
}

/** An edit (`status.update`) is no new post, and would count twice. */
export const mastodon: Network = (message) => {
  if (typeof message.event === 'string') return [message.event === 'update' ? statusOf(payloadOf(message)) : CONTROL];
  const status = statusOf(message);
  return status && [status];
};
