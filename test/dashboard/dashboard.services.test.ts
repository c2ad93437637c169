import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { parse } from 'csv-parse/sync';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { tokenGuard } from '../../src/workers/http/guards.ts';
import { createServeWorker } from '../../src/workers/serve/worker.ts';
import { launchChromium } from '../support/browser.ts';
import { commandIn, ROOT, scratch } from '../support/command.ts';
import { openPipeline, PATIENTLY, simple } from '../support/pipeline.ts';
import { serveRoutes } from '../support/serving.ts';

const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';
const SLOWLY = { ...PATIENTLY, interval: 100 };

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

/** The test fails on an uncaught error, a breach of the page's policy, or a request to another origin. */
async function openPage(url, options = {}) {
  const context = await browser.newContext({ timezoneId: 'UTC', reducedMotion: 'reduce', ...options });
  const page = await context.newPage();
  const [faults, addresses] = [[], []];
  page.setDefaultTimeout(PATIENTLY.timeout);
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content Security|Trusted/i.test(message.text()) && faults.push(message.text()));
  for (const event of ['request', 'websocket']) page.on(event, (it) => addresses.push(it.url()));
  onTestFinished(async () => {
    await context.close();
    expect([...faults, ...addresses.filter((address) => !address.includes(new URL(url).host))]).toEqual([]);
  });
  await page.goto(url);
  const texts = (selector) => expect.poll(() => page.locator(selector).allTextContents(), SLOWLY);
  const click = (role, name) => page.getByRole(role, { name, exact: true }).click();
  return { page, addresses, texts, click };
}

async function runPipeline() {
  const { url } = await commandIn(scratch()).serve(join(ROOT, 'test/dashboard/pipeline.yaml'));
  const post = async (records) => {
    const body = records.map((it) => (typeof it === 'string' ? it : JSON.stringify(it))).join('\n');
    expect((await fetch(`${url}/v1/sources/posts/records`, { method: 'POST', body })).status).toBe(200);
  };
  const say = (text, count) => post(Array(count).fill({ number: '1', sent: new Date().toISOString(), text }));
  const drained = () =>
    expect
      .poll(async () => (await (await fetch(`${url}/v1/pipeline`)).json()).jobs.map(({ lag }) => lag), SLOWLY)
      .toEqual([0, 0]);
  return { url, post, say, drained };
}

async function violations(page) {
  await page.waitForFunction(() => !document.querySelector('.spinner, [aria-busy=true]'));
  if (!(await page.evaluate(() => 'axe' in globalThis))) await page.evaluate(axe.source);
  const found = await page.evaluate(() => globalThis.axe.run({ preload: false, resultTypes: ['violations'] }));
  const isWide = await page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
  const named = found.violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
  return isWide ? [...named, 'The page scrolls sideways.'] : named;
}

test('an agent looks a number up by keyboard, pages, narrows the period, downloads, and runs SQL', async () => {
  const { url, post, drained } = await runPipeline();
  const sentAt = (minute) => new Date(Date.UTC(2026, 0, 1, 12, minute)).toISOString();
  const messages = Array.from({ length: 60 }, (_, at) => ({ number: '0045', sent: sentAt(at), text: `m${at}` }));
  Object.assign(messages[59], { text: MARKUP });
  Object.assign(messages[58], { text: '=1+1' });
  await post([...messages, `{"number":"45","sent":"${sentAt(0)}","serial":9007199254740993}`]);
  await drained();

  const { page, texts, click } = await openPage(url);
  await page.getByRole('navigation').getByText('messages').click();
  await page.getByRole('searchbox', { name: 'number' }).focus();
  await page.keyboard.type('0045\n');
  await texts('h2').toContain('Records of 0045');
  await texts('tbody tr:first-child td').toEqual(['0045', '2026-01-01 12:59:00', MARKUP, 'null']);
  await click('button', 'Next');
  await texts('tbody td:nth-child(3)').toEqual([9, 8, 7, 6, 5, 4, 3, 2, 1, 0].map((at) => `m${at}`));

  const [download] = await Promise.all([page.waitForEvent('download'), click('button', 'Download CSV')]);
  const saved = parse(readFileSync(await download.path()), { columns: true });
  expect([saved.length, saved[0].text, saved[1].text]).toEqual([60, MARKUP, "'=1+1"]);

  await page.getByLabel('Time zone').selectOption('Asia/Tokyo');
  await page.getByLabel('Range').selectOption('Custom');
  await page.getByLabel('From', { exact: true }).fill('2026-01-01T21:10');
  await page.getByLabel('To', { exact: true }).fill('2026-01-01T21:12');
  await texts('tbody td:nth-child(2)').toEqual(['2026-01-01 21:11:00', '2026-01-01 21:10:00']);
  const colleague = await openPage(page.url());
  await colleague.texts('tbody td:nth-child(2)').toEqual(['2026-01-01 12:11:00', '2026-01-01 12:10:00']);

  await click('link', 'SQL');
  await page.getByRole('textbox', { name: 'SQL' }).fill('select nothing from posts');
  await click('button', 'Run');
  await texts('[role=alert]').toEqual([expect.stringContaining('nothing')]);
  await page.getByRole('textbox', { name: 'SQL' }).fill('select count(*) n, max(serial) "<i>" from posts');
  await page.keyboard.press('Control+Enter');
  await texts('th, td').toEqual(['n', '<i>', '61', '9007199254740993']);
});

test('a trend changes as posts arrive, an alert fires, and every page passes axe', async () => {
  const { url, post, say } = await runPipeline();
  const { page, texts, click, addresses } = await openPage(`${url}/#/tables/trends?range=1d`);
  await texts('.empty strong').toEqual(['This table has no rows yet.']);
  await say('#tea #coffee', 1);
  await say('#tea', 1);
  await texts('.entry').toEqual(['tea2', 'coffee1']);
  await say('#coffee', 5);
  await texts('.entry').toEqual(['coffee6', 'tea2']);
  expect(addresses.filter((address) => /\/rows\?.*interval=all/.test(address))).toEqual([]);
  await click('button', 'Remove tea');
  await page.getByText('Show the numbers').click();
  await expect
    .poll(
      async () => (await page.locator('tbody td:last-child').allTextContents()).reduce((a, b) => a + Number(b), 0),
      SLOWLY,
    )
    .toBe(6);

  await page.getByRole('link', { name: 'Alerts 1 firing' }).click();
  await texts('tbody td:not(:has(time))').toEqual(['hashtag: coffee', 'Firing', '6']);

  await post([{ sent: MARKUP }, { sent: 'soon' }]);
  await click('link', 'Pipeline');
  await click('button', 'Rebuild');
  await page.getByRole('dialog').getByRole('button', { name: 'Rebuild' }).click();
  await texts('tbody .badge').toEqual(['Alternated']);

  const pages = {
    '': '.node',
    'tables/trends': 'canvas',
    'tables/messages': 'td',
    'dead-letters': 'pre',
    sql: 'textarea',
    alerts: 'td',
  };
  for (const [colorScheme, width] of [
    ['light', 1280],
    ['dark', 360],
  ]) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 800 });
    for (const [path, content] of Object.entries(pages)) {
      await page.goto(`${url}/#/nowhere`);
      await texts('h1').toEqual(['Not found']);
      await page.goto(`${url}/#/${path}`);
      await page.locator(content).first().waitFor();
      expect(await violations(page), `${path} in ${colorScheme}`).toEqual([]);
    }
  }
});

test('with tokens: signing in, an outage, and replaying a dead letter, which takes the admin token', async () => {
  const table = { key: ['k'], measures: [{ name: 'total', function: 'count' }] };
  const resources = (type) =>
    simple({
      fields: [
        { name: 'k', type: 'string' },
        { name: 'n', type },
      ],
      table,
    });
  const pipeline = await openPipeline(resources('integer'));
  await pipeline.process([
    { k: 'a', n: 1 },
    { k: 'a', n: MARKUP },
    { k: 'a', n: 'two' },
  ]);
  const tokens = { read: 'look+/=only', admin: 'change-it' };
  const serve = (port?) => serveRoutes(createServeWorker(pipeline, []).routes, tokenGuard(tokens), port);
  const server = await serve();
  const { page, texts, click, addresses } = await openPage(`${server.url}/#/tables/table`);
  const signIn = async (token) => (await page.getByLabel('Token').fill(token), click('button', 'Sign in'));
  const replay = async () => {
    await click('button', 'Replay');
    await page.getByRole('dialog').getByRole('button', { name: 'Replay' }).click();
  };
  await signIn('guess');
  await texts('[role=alert]').toEqual([expect.stringContaining('not the read or the admin token')]);
  expect(await violations(page)).toEqual([]);
  await signIn(tokens.read);
  await texts('.entry').toEqual(['a1']);
  expect(addresses.filter((address) => address.includes('/rows'))).toEqual([]);

  await server.close();
  await texts('[role=alert]').toEqual([expect.stringContaining('Disconnected')]);
  await texts('.entry, main .badge').toEqual(['Not live', 'a1']);
  await pipeline.process([{ k: 'a', n: 3 }]);
  await serve(server.port);
  await texts('.entry, main .badge, [role=alert]').toEqual(['Live', 'a2']);

  await page.getByRole('link', { name: /Dead letters/ }).click();
  await texts('summary .badge').toEqual(['2']);
  await texts('pre').toContain(JSON.stringify({ k: 'a', n: MARKUP }));
  await pipeline.apply(resources('string'));
  await replay();
  await texts('[role=alert]').toEqual([expect.stringContaining('needs the admin token')]);
  await click('button', 'Sign out');
  await signIn(tokens.admin);
  await replay();
  await texts('.notice').toEqual(['Rebuilding table…']);
  await pipeline.runBatch({ reason: 'requested' });
  await texts('.notice, .empty strong').toEqual([expect.stringContaining('Replayed into 1 table'), 'No dead letters.']);
  await click('link', 'table');
  await texts('.entry').toEqual(['a4']);
  expect(addresses.filter((address) => /look|change-it/.test(address))).toEqual([]);
});
