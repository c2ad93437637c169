import { expect, it } from 'vitest';
import {
  checkAnyDamage,
  checkAnySplit,
  detectedType,
  shown,
  typed,
  values,
} from '../../../../../test/formats/reading.ts';
import { readPostMessage } from './post.ts';

const POST = { type: 'post' };
const NOON = '2026-07-01T12:00:00Z';
const LONG = `${'mast '.repeat(40)}#5G & more`;
const lines = (...messages) => messages.map((message) => JSON.stringify(message)).join('\r\n');
const post = (fields) => ({
  id: '11',
  time: NOON,
  userId: '7',
  username: 'noc',
  lang: 'en',
  isRepost: false,
  ...fields,
});

const v1 = { id_str: '11', created_at: 'Wed Jul 01 12:00:00 +0000 2026', lang: 'en' };
const user = { id_str: '7', screen_name: 'noc' };
const extended = { text: 'mast mast…', extended_tweet: { full_text: LONG.replace('&', '&amp;') } };
const v2 = { id: '11', author_id: '7', created_at: '2026-07-01T12:00:00.000Z', lang: 'en' };
const users = [
  { id: '8', username: 'ops' },
  { id: '7', username: 'noc' },
];
const status = { id: '11', created_at: NOON, language: 'en', account: { id: '7', acct: 'noc' }, reblog: null };
const HTML =
  '<p>Up &amp; on<br />&lt;3 <a href="https://a.example/tags/5G" title="a>b">#<span>5G</span></a></p><p>' +
  '<a href="x"><span class="invisible">https://</span><span>a.example/p</span></a> &#39;&eacute;</p>';
const TEXT = "Up & on\n<3 #5G\n\nhttps://a.example/p 'é";
const skeet = { text: 'up', langs: ['en'], createdAt: '2026-07-01T14:00:00+02:00' };
const commit = (changes) => ({
  did: 'did:plc:a',
  time_us: 1_782_907_260_000_000,
  kind: 'commit',
  commit: { operation: 'create', collection: 'app.bsky.feed.post', rkey: 'k', record: skeet, ...changes },
});
const SKEET = post({ id: 'at://did:plc:a/app.bsky.feed.post/k', userId: 'did:plc:a', text: 'up' });
const view = { uri: SKEET.id, author: { did: 'did:plc:a', handle: 'noc' }, record: skeet, indexedAt: NOON };

const CASES = [
  ['v1.1 extended', { ...v1, user, ...extended }, [post({ text: LONG })]],
  [
    'v1.1 retweet',
    { ...v1, user, text: 'RT @ops: mast…', retweeted_status: extended },
    [post({ text: `RT @ops: ${LONG}`, isRepost: true })],
  ],
  ['v1.1 page', { statuses: [{ ...v1, user, full_text: '&amp;lt;' }] }, [post({ text: '&lt;' })]],
  [
    'v2 stream',
    { data: { ...v2, text: 'mast…', note_tweet: { text: LONG } }, includes: { users } },
    [post({ text: LONG })],
  ],
  [
    'v2 page',
    {
      data: [
        { ...v2, text: 'RT @ops: mast…', referenced_tweets: [{ type: 'retweeted', id: '5' }] },
        { ...v2, text: 'so', referenced_tweets: [{ type: 'quoted', id: '5' }] },
      ],
      includes: { users, tweets: [{ id: '5', text: LONG }] },
    },
    [post({ text: `RT @ops: ${LONG}`, isRepost: true }), post({ text: 'so' })],
  ],
  ['Mastodon status', { ...status, content: HTML }, [post({ text: TEXT })]],
  [
    'Mastodon boost event',
    { event: 'update', payload: JSON.stringify({ ...status, content: '', reblog: { content: HTML } }) },
    [post({ text: TEXT, isRepost: true })],
  ],
  ['Jetstream', commit({}), [{ ...SKEET, username: null }]],
  [
    'Bluesky feed',
    { feed: [{ post: view }, { post: view, reason: { $type: 'app.bsky.feed.defs#reasonRepost' } }] },
    [SKEET, { ...SKEET, isRepost: true }],
  ],
];

const CONTROLS = [
  { delete: { status: { id_str: '11' } } },
  { limit: { track: 4 } },
  { errors: [{ title: 'operational-disconnect' }] },
  { meta: { result_count: 0 } },
  { data: { delete: { tweet: { id: '11' } } } },
  { event: 'delete', payload: '11' },
  { event: 'status.update', payload: JSON.stringify({ ...status, content: 'edited' }) },
  { did: 'did:plc:a', kind: 'identity' },
  commit({ operation: 'delete', record: undefined }),
  commit({ collection: 'app.bsky.feed.like' }),
];

it.each(CASES)('reads and detects %s', async (_, message, posts) => {
  expect(await values(lines(message), POST)).toEqual(posts.map((one) => ({ ...one, raw: expect.any(Object) })));
  expect(await detectedType(lines(message))).toBe('post');
});

it('skips and counts control messages, and rejects other JSON', async () => {
  for (const control of CONTROLS) {
    expect(readPostMessage(Buffer.from(lines(control)))).toMatchObject({ records: [], skipped: 1 });
  }
  expect(await values(lines({ caller: '1' }), POST)).toEqual([expect.stringContaining('no post')]);
  expect(await detectedType(lines({ id: '1', text: 'a' }))).toBe('json');
  expect(await detectedType(lines({ did: 'did:plc:a', time_us: 1, kind: 'identity' }))).toBe('post');
});

it('keeps every digit of an id that is only a number, and reads its time from it', async () => {
  const tweet = '{"id":1212092628029698049,"text":"a","user":{"id":9007199254740993}}';
  for (const { json } of await shown(`${tweet}\n{"statuses":[${tweet}]}`, POST)) {
    expect(json).toContain('"id":"1212092628029698049","time":"2019-12-31T19:26:16.771Z","userId":"9007199254740993"');
    expect(json).toContain(`"raw":${tweet}`);
  }
});

it('splits a page that is longer than a record may be', async () => {
  const data = Array.from({ length: 500 }, () => ({ ...v2, text: 'a'.repeat(4000) }));
  expect((await values(lines({ data }), POST)).map(({ id }) => id)).toEqual(Array(500).fill('11'));
});

it("lets a field reach the network's own object", async () => {
  const fields = [{ name: 'likes', from: 'raw.favorite_count', type: 'integer' }];
  expect(await typed(lines({ ...v1, text: 'a', favorite_count: 3 }), POST, fields)).toEqual([{ likes: 3 }]);
});

const ALL = [lines(...CASES.map(([, message]) => message), ...CONTROLS)];
it('gives the same posts in any split', () => checkAnySplit(ALL, POST, 20));
it('survives any damage', () => checkAnyDamage(ALL, POST, { count: 60 }));
