/**
 * The filtered stream of X's API v2: a JSON object a line, and an empty line every 20 s. It replays nothing, except up to
 * five minutes for those with Enterprise access.
 */
import { Answer } from './http-stream.ts';
import { Disconnected, objectIn, urlAt, type Connecting, type Service, type StreamEvent } from './service.ts';

interface Problem {
  title?: string;
  detail?: string;
  details?: string[];
  value?: string;
}

interface Rules {
  data: { id: string; value: string; tag?: string }[];
  errors: Problem[];
  meta: { next_token?: string };
}

const ENDPOINT = 'https://api.x.com';
const STREAM = '/2/tweets/search/stream';
/** Marks the rules that are ours to delete. */
const TAG = 'headrace';
const SILENCE_MILLIS = 30_000;
const MOST_BACKFILL_MINUTES = 5;
/** A post is delivered a while after it is written. */
const BACKFILL_SLACK_MILLIS = 30_000;
const MOST_RULE_PAGES = 250;

const FIELDS = {
  'tweet.fields': 'created_at,author_id,lang,referenced_tweets,note_tweet',
  expansions: 'author_id,referenced_tweets.id',
  'user.fields': 'username',
};

function describe({ title, detail, details = [], value }: Problem): string {
  return [value, title, detail, ...details].filter(Boolean).join(': ').slice(0, 500);
}

async function rulesRequest(connecting: Connecting, body?: object, page?: string): Promise<Partial<Rules>> {
  const url = urlAt(connecting.settings.endpoint ?? ENDPOINT, `${STREAM}/rules`, { pagination_token: page });
  const answer = await (await Answer.to(url, connecting, body)).json<Rules>();
  const problem = answer.errors?.find(({ title }) => title !== 'DuplicateRule');
  if (problem) throw new Disconnected('http', `X refused a rule: ${describe(problem)}`);
  return answer;
}

/** Rules stay on the app between connections, and belong to all that use it. */
async function keepRules(wanted: string[], connecting: Connecting): Promise<void> {
  const present: Rules['data'] = [];
  for (let pages = 0, page: string | undefined; pages === 0 || (page && pages < MOST_RULE_PAGES); pages++) {
    const { data = [], meta } = await rulesRequest(connecting, undefined, page);
    present.push(...data);
    page = meta?.next_token;
  }
  const ids = present.filter(({ tag, value }) => tag === TAG && !wanted.includes(value)).map(({ id }) => id);
  const add = [...new Set(wanted)].filter((rule) => !present.some(({ value }) => value === rule));
  if (ids.length > 0) await rulesRequest(connecting, { delete: { ids } });
  if (add.length > 0) await rulesRequest(connecting, { add: add.map((value) => ({ value, tag: TAG })) });
}

/** The position is when the last post was heard. */
function backfillMinutes({ settings, position }: Connecting): string | undefined {
  if (!settings.backfill || position === undefined) return undefined;
  const minutes = Math.ceil((Date.now() - Number(position) + BACKFILL_SLACK_MILLIS) / 60_000);
  return String(Math.max(1, Math.min(MOST_BACKFILL_MINUTES, minutes)));
}

function eventOf(line: Buffer, connecting: Connecting): StreamEvent {
  const { data, errors } = objectIn<{ data: { id?: unknown }; errors: Problem[] }>(line) ?? {};
  if (data || !Array.isArray(errors)) {
    return { message: line, id: typeof data?.id === 'string' ? data.id : undefined, position: String(Date.now()) };
  }
  connecting.warn(`X says: ${describe(errors[0] ?? {})}`);
  return {};
}

export const x: Service = {
  scopeOf: () => 'x',

  async *connect(connecting) {
    const { rules, endpoint = ENDPOINT } = connecting.settings;
    if (rules) await keepRules(rules, connecting);
    const url = urlAt(endpoint, STREAM, { ...FIELDS, backfill_minutes: backfillMinutes(connecting) });
    const answer = await Answer.to(url, connecting);
    yield [];
    for await (const lines of answer.lines(SILENCE_MILLIS)) {
      yield lines.filter((line) => line.length > 0).map((line) => eventOf(line, connecting));
    }
  },
};
