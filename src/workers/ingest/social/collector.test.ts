import { describe, expect, it, onTestFinished } from 'vitest';
import { aroundCommits, CALLS, embeddedBackends, newSource, until } from '../../../../test/ingest/rig.ts';
import { startJetstream, startMastodon, startX, TOKEN } from '../../../../test/ingest/social-servers.ts';
import { Layouts } from '../../../backends/catalog/layouts.ts';
import { readTrouble } from '../../../backends/catalog/source-trouble.ts';
import type { Social } from '../../../crds/source-inputs.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import { Backoff } from './backoff.ts';
import { collectPosts } from './collector.ts';

const backends = embeddedBackends();
const decoding = {
  ...CALLS.decoding,
  format: { type: 'post' as const },
  fields: [{ name: 'text', type: 'string' as const }],
};
const TIME_SCALE = 0.02;
const numbered = (from: number, count: number) => Array.from({ length: count }, (_, at) => `post ${from + at} #día`);

type Server = Awaited<ReturnType<typeof startJetstream>>;

async function open<S extends Server>(start: () => Promise<S>, changes: Partial<Social> = {}, token = `${TOKEN}\n`) {
  const server = await start();
  onTestFinished(() => server.close());
  const social = { ...server.settings, ...changes };
  const source = await newSource(
    backends,
    { files: undefined, key: undefined, social, decoding },
    { secret: { token } },
  );
  const texts = async () => (await source.sound()).map((record) => JSON.parse(record).text as string).sort();
  return {
    ...{ server, source, texts },
    collect: (log = backends.log) =>
      source.start((signal) =>
        collectPosts({ ...source.context, log }, new Layouts(backends.store), source.plan, signal, TIME_SCALE),
      ),
    /** A first post is offered until one is taken, since what comes before it cannot be asked for again. */
    async connected() {
      await until(async () => {
        server.publish('first');
        expect(await texts()).toContain('first');
      });
    },
    hasAll: () =>
      until(async () => {
        const later = (all: string[]) => all.filter((text) => text !== 'first').sort();
        expect(later(await texts())).toEqual(later(server.posts.map(({ text }) => text)));
      }),
    trouble: () => readTrouble(backends.store, source.plan.name),
  };
}

describe.each([
  ['X', startX],
  ['Mastodon', startMastodon],
  ['Jetstream', startJetstream],
] as [string, () => Promise<Server>][])('%s', (_, start) => {
  it('gives each post once through cuts, silence and a change of replica, over one connection', async () => {
    const { server, source, collect, connected, hasAll } = await open(start);
    const stopFirst = collect();
    await connected();
    const stopSecond = collect();
    server.publish(...numbered(0, 20));
    server.cut();
    server.publish(...numbered(20, 100));
    await hasAll();
    const asked = server.requests.length;
    server.isSilent = true;
    server.publish(...numbered(120, 5));
    await until(() => expect(server.requests.length).toBeGreaterThan(asked));
    server.isSilent = false;
    await stopFirst();
    server.publish(...numbered(125, 5));
    await hasAll();
    await until(() => expect(server.listeners.size).toBe(1));
    await stopSecond();
    server.publish(...numbered(130, 50));
    collect();
    await hasAll();
    expect((await source.records()).filter(({ fault }) => fault)).toEqual([]);
  });

  it('gives each post once when commits fail before and after they land', async () => {
    const { server, collect, connected, hasAll } = await open(start);
    let commits = -Infinity;
    collect(
      aroundCommits(backends.log, async (commit) => {
        const fails = ++commits > 0 && commits <= 4;
        if (!fails || commits % 2 === 0) await commit();
        if (fails) throw new HeadraceError('crash', 'The worker has lost its state.');
      }),
    );
    await connected();
    commits = 0;
    for (let round = 0; commits < 5; round++) {
      server.publish(...numbered(round * 5, 5));
      await hasAll();
    }
  });

  it('waits as long as a rate limit asks, and shows why meanwhile', async () => {
    const { server, collect, connected, trouble } = await open(start);
    server.refusals.push(...Array(10).fill({ status: 429, headers: { 'retry-after': '90' } }));
    collect();
    await until(async () => expect(await trouble()).toContain('answered 429'));
    server.refusals.length = 0;
    await connected();
    expect(server.requests[1]!.time - server.requests[0]!.time).toBeGreaterThan(89_000 * TIME_SCALE);
    await until(async () => expect(await trouble()).toBeUndefined());
  });
});

it('backs off as X asks', () => {
  const waits = (kind: 'network' | 'http' | 'rate', count: number, backoff = new Backoff()) =>
    Array.from({ length: count }, () => backoff.after(kind, 0, false) / 1000);
  expect(waits('network', 70).filter((_, at) => at < 3 || at > 67)).toEqual([0.25, 0.5, 0.75, 16, 16]);
  expect(waits('http', 8)).toEqual([5, 10, 20, 40, 80, 160, 320, 320]);
  expect(waits('rate', 3)).toEqual([60, 120, 240]);
  const backoff = new Backoff();
  waits('http', 5, backoff);
  expect([backoff.after('network', 0, true), ...waits('http', 1, backoff)]).toEqual([0, 5]);
});

it("keeps its own rules on X, leaves others' alone, and reports one that X refuses", async () => {
  const { server, collect, connected } = await open(startX, { rules: ['#cats', '#dogs'] });
  server.rules.push(
    { id: 'a', value: '#mice', tag: 'headrace' },
    { id: 'b', value: '#owls' },
    { id: 'c', value: '#cats' },
  );
  collect();
  await connected();
  expect(server.rules.map(({ value, tag }) => [value, tag])).toEqual([
    ['#owls', undefined],
    ['#cats', undefined],
    ['#dogs', 'headrace'],
  ]);
  const wrong = await open(startX, { rules: ['(('] });
  wrong.collect();
  await until(async () => expect(await wrong.trouble()).toContain('((: UnprocessableEntity: Unmatched parenthesis'));
});

it('asks X for no backfill unless told to, passes over its notices, and keeps a broken line as a dead letter', async () => {
  const { server, source, collect, connected } = await open(startX, { backfill: undefined });
  collect();
  await connected();
  server.cut();
  await until(async () => {
    for (const listener of server.listeners)
      listener.send('{"errors":[{"title":"operational-disconnect"}]}\r\n{"data":\r\n');
    expect(new Set((await source.records()).flatMap(({ fault, text }) => (fault ? text : [])))).toEqual(
      new Set(['{"data":']),
    );
  });
  expect(server.requests.filter(({ url }) => url.searchParams.has('backfill_minutes'))).toEqual([]);
});

it('reports a token that is refused, without showing it', async () => {
  const { collect, trouble } = await open(startX, {}, 'wrong-token');
  collect();
  await until(async () =>
    expect(await trouble()).toContain("answered 401: Unknown: Bearer …. Check the source's token"),
  );
});

it("follows a hashtag on Mastodon, and goes on where the server's timeline is closed", async () => {
  const { server, collect, connected, texts } = await open(startMastodon, { hashtag: 'día', local: true });
  server.showsTimeline = false;
  collect();
  await connected();
  server.cut();
  await until(async () => (server.publish('later'), expect(await texts()).toContain('later')));
  const asked = server.requests.map(({ url }) =>
    decodeURIComponent(url.pathname + url.search).replace(/min_id=\d+/, 'min_id'),
  );
  expect(asked).toEqual(
    expect.arrayContaining([
      '/api/v1/streaming/hashtag/local?tag=día',
      '/api/v1/timelines/tag/día?min_id&limit=40&local=true',
    ]),
  );
});

it('asks Jetstream for posts of the given accounts, and counts the deletes that it passes over', async () => {
  const { server, source, collect, connected } = await open(startJetstream, {
    dids: ['did:example:a', 'did:example:b'],
  });
  collect();
  await connected();
  expect(decodeURIComponent(server.requests[0]!.url.search)).toBe(
    '?wantedCollections=app.bsky.feed.post&wantedDids=did:example:a&wantedDids=did:example:b',
  );
  await until(async () => expect(await source.metric('headrace_ingest_dropped_total')).toBeGreaterThan(0));
});
