/** X, formerly Twitter: API v1.1 and v2, as streams and pages give them, and the tweets of an account's archive. */
import { MAX_PAGE_TWEETS } from '../limits.ts';
import { CONTROL, idAt, isMessage, objectAt, objectsAt, textAt } from './message.ts';
import type { Message, Network, Post } from './message.ts';

const V1_CONTROLS = [
  'delete',
  'scrub_geo',
  'limit',
  'status_withheld',
  'user_withheld',
  'disconnect',
  'warning',
].concat(['friends', 'friends_str', 'control', 'direct_message', 'user_delete', 'user_protect', 'user_suspend']);
const V2_CONTROLS = ['delete', 'withheld', 'drop', 'undrop', 'tweet_edit', 'scrub_geo'];
const ESCAPES: Record<string, string> = { '&amp;': '&', '&lt;': '<', '&gt;': '>' };
/** Four times what X allows. */
const LONGEST_TEXT = 100_000;
const SNOWFLAKE_EPOCH = 1_288_834_974_657;

/** The API escapes these three, and no others. */
function unescaped(text: string): string {
  return text.replace(/&(amp|lt|gt);/g, (escape) => ESCAPES[escape]!);
}

function wholeText(tweet: Message): string | undefined {
  const longest = objectAt(tweet.note_tweet).text ?? objectAt(tweet.extended_tweet).full_text;
  return textAt(longest ?? tweet.full_text ?? tweet.text);
}

/** A retweet's own text is cut off at 140 characters, so the original's takes the place of all but its "RT @name: ". */
function retweetText(own: string, original: Message): string {
  const whole = wholeText(original);
  return whole === undefined || whole.length > LONGEST_TEXT ? own : `${/^RT @\w+: /.exec(own)?.[0] ?? ''}${whole}`;
}

/** API v2 leaves `created_at` out unless asked. Ids since 2010 hold their time. */
function timeOf(tweet: Message, id: string): Post['time'] {
  const fromId = /^\d{16,19}$/.test(id) ? Number(BigInt(id) >> 22n) + SNOWFLAKE_EPOCH : undefined;
  return textAt(tweet.created_at) ?? fromId;
}

/** The users and tweets that a response of API v2 includes, by their ids. */
type Included = Record<'users' | 'tweets', Map<unknown, Message>>;

function includedIn({ users, tweets }: Message): Included {
  const byId = (list: unknown): Map<unknown, Message> => new Map(objectsAt(list).map((one) => [one.id, one]));
  return { users: byId(users), tweets: byId(tweets) };
}

function tweetOf(tweet: Message, includes: Included): Post | undefined {
  const [id, own] = [idAt(tweet.id_str ?? tweet.id), wholeText(tweet)];
  if (id === undefined || own === undefined) return undefined;
  const user = objectAt(tweet.user ?? tweet.author ?? includes.users.get(tweet.author_id));
  const reference = objectsAt(tweet.referenced_tweets).find(({ type }) => type === 'retweeted');
  const original = reference ? (includes.tweets.get(reference.id) ?? reference) : tweet.retweeted_status;
  return {
    id,
    time: timeOf(tweet, id),
    userId: idAt(tweet.author_id ?? user.id_str ?? user.id),
    username: textAt(user.screen_name ?? user.username),
    text: unescaped(isMessage(original) ? retweetText(own, original) : own),
    lang: textAt(tweet.lang),
    isRepost: isMessage(original) || /^RT @\w+: /.test(own),
    raw: tweet,
  };
}

function isV2Control({ data, errors, meta, title, type }: Message): boolean {
  if (isMessage(data)) return Object.keys(data).some((key) => V2_CONTROLS.includes(key) || key.startsWith('user_'));
  const isProblem = typeof title === 'string' && typeof type === 'string';
  return Array.isArray(errors) || isProblem || 'result_count' in objectAt(meta);
}

export const twitter: Network = (message) => {
  const { data, statuses, results } = message;
  const includes = includedIn(objectAt(message.includes));
  const single = tweetOf(message, includes) ?? tweetOf(objectAt(data ?? message.tweet), includes);
  if (single) return [single];
  const page = [data, statuses, results].find((list) => Array.isArray(list));
  if (page && page.length > MAX_PAGE_TWEETS)
    throw new RangeError(`it has more than the limit of ${MAX_PAGE_TWEETS} tweets`);
  if (page) return objectsAt(page).map((tweet) => tweetOf(tweet, includes));
  return isV2Control(message) || V1_CONTROLS.some((key) => key in message) ? [CONTROL] : undefined;
};
