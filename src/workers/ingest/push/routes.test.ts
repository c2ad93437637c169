import { request as httpRequest } from 'node:http';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { replicaOf } from '../../../../test/ingest/replica.ts';
import { CALLS, csv, embeddedBackends, newSource, overriding, rowsOf, until } from '../../../../test/ingest/rig.ts';
import { recordsTopic } from '../../../backends/catalog/names.ts';
import type { Log } from '../../../backends/log/log.ts';
import { HeadraceError, unavailable } from '../../../pipeline/errors.ts';
import { MAX_RECORD_BYTES } from '../../../pipeline/limits.ts';
import type { SourcePlan } from '../../../pipeline/plan.ts';
import { MAX_EXPANDED_BYTES, MAX_REQUEST_BYTES, MAX_REQUEST_RECORDS } from '../limits.ts';
import type { Requester } from './send-records.ts';
import { encodeUpload, UPLOAD_TYPE } from './upload.ts';

const backends = embeddedBackends();
const AS_JSON = { decoding: { ...CALLS.decoding, format: { type: 'json' as const } } };

async function serve(changes: Partial<SourcePlan> = {}, overrides: Partial<Log> = {}, inFlightBytes?: number) {
  const source = await newSource(backends, { files: undefined, ...changes });
  return { ...source, ...(await replicaOf(source, overriding(backends.log, overrides), { inFlightBytes })) };
}

describe('POST records', () => {
  const body = csv(['ann,1', 'bob,2']);

  it.each<[string, string | Buffer, Record<string, string>]>([
    ["curl's default type", body, { 'content-type': 'application/x-www-form-urlencoded' }],
    ['gzip by header', gzipSync(body), { 'content-encoding': 'gzip' }],
    ['gzip by content', gzipSync(body), {}],
    ['a gzip file under gzip', gzipSync(gzipSync(body)), { 'content-encoding': 'gzip' }],
  ])('takes %s', async (_, content, headers) => {
    const source = await serve();
    expect(await source.post(content, headers)).toEqual({ status: 200, accepted: 2 });
    expect(await source.records()).toMatchObject([
      { origin: 'http', line: 2, text: 'ann,1' },
      { origin: 'http', line: 3, text: 'bob,2' },
    ]);
  });

  it('accepts a broken record as a dead letter, under the origin that is given', async () => {
    const source = await serve(AS_JSON);
    expect(await source.post('{"caller":\n{"caller":"a"}', {}, '?origin=x')).toEqual({ status: 200, accepted: 2 });
    expect(await source.records()).toMatchObject([
      { origin: 'x', line: 1, fault: expect.stringContaining('not valid JSON') },
      { origin: 'x', line: 2, text: '{"caller":"a"}' },
    ]);
  });

  it('takes nothing of XML that breaks off, so that the whole can be sent again', async () => {
    const source = await serve({ decoding: { ...CALLS.decoding, format: { type: 'xml', recordElement: 'call' } } });
    const whole = '<calls><call><caller>a</caller></call><call><caller>b</caller></call></calls>';
    expect(await source.post(whole.slice(0, -20))).toMatchObject({
      status: 400,
      detail: expect.stringMatching(/cut short/),
    });
    expect(await source.post(whole)).toEqual({ status: 200, accepted: 2 });
    expect(await source.records()).toHaveLength(2);
  });

  it('accepts no records of an empty body', async () => {
    expect(await (await serve()).post('')).toEqual({ status: 200, accepted: 0 });
  });

  const padding = (bytes: number) => Buffer.alloc(bytes, `${' '.repeat(1023)}\n`);
  const upload = encodeUpload({ type: 'json' }, [{ bytes: Buffer.from('{}'), line: 1 }]);

  it.each<[string, () => unknown, number, RegExp, Record<string, string>?, Partial<SourcePlan>?]>([
    ['a header that lacks a field', () => 'caller,secs\na,1\n', 400, /no column "seconds"/],
    ['named fields without a header', () => 'a,1\n', 400, /no header/],
    ['lines joined by curl -d', () => 'caller,seconds,noteann,1,x', 400, /--data-binary/],
    [
      'such lines that spoil the header',
      () => 'caller,secondsann,1',
      400,
      /--data-binary/,
      { 'content-type': 'application/x-www-form-urlencoded' },
    ],
    ['gzip that is cut short', () => gzipSync(csv(rowsOf('a', 999))).subarray(0, -20), 400, /cut short/],
    ['a long body', () => padding(MAX_REQUEST_BYTES + 1), 413, /16 MiB/],
    ['a long body of unstated length', () => Readable.from([body, padding(MAX_REQUEST_BYTES)]), 413, /16 MiB/],
    ['a gzip bomb', () => gzipSync(padding(MAX_EXPANDED_BYTES + 1)), 413, /64 MiB/],
    ['too many records', () => csv([]) + 'a,1\n'.repeat(MAX_REQUEST_RECORDS + 1), 413, /250000 records/],
    ['a long record', () => csv(['a,1', 'x'.repeat(MAX_RECORD_BYTES + 1)]), 413, /Line 3: .* 1 MiB/],
    ['deep nesting', () => `{}\n{"a":${'['.repeat(100_000)}`, 400, /Line 2: .* 64 levels/, {}, AS_JSON],
    ['an empty Idempotency-Key', () => body, 400, /1 to 255 ASCII/, { 'idempotency-key': '' }],
    ['brotli', () => body, 415, /Use gzip/, { 'content-encoding': 'br' }],
    ['a form upload', () => body, 415, /--data-binary/, { 'content-type': 'multipart/form-data; boundary=x' }],
    ['an upload that is cut short', () => upload.subarray(0, -1), 400, /format 1/, { 'content-type': UPLOAD_TYPE }],
    ['an upload without a layout', () => '{"format":1}\n', 400, /format 1/, { 'content-type': UPLOAD_TYPE }],
  ])('refuses %s, and writes nothing', async (_, content, status, detail, headers = {}, changes = {}) => {
    const source = await serve(changes);
    expect(await source.post(content(), headers)).toMatchObject({ status, detail: expect.stringMatching(detail) });
    expect(await source.records()).toEqual([]);
  });

  it('answers only once the log has the records, and 429 to others while too much is in flight', async () => {
    let land: (() => void) | undefined;
    const append: Log['append'] = (writes) =>
      new Promise<void>((resolve) => (land = resolve)).then(() => backends.log.append(writes));
    const source = await serve({}, { append }, 100_000);
    let answered = false;
    const first = source.post(body + padding(60_000)).finally(() => (answered = true));
    await until(() => expect(land).toBeDefined());
    expect(await source.post(padding(60_000))).toMatchObject({ status: 429, code: 'overloaded' });
    expect(answered).toBe(false);
    land?.();
    expect(await first).toEqual({ status: 200, accepted: 2 });
    expect(await source.post(padding(60_000))).toMatchObject({ status: 200 });
  });

  it('writes nothing of a request whose client goes away, and frees what it held', async () => {
    const source = await serve({}, {}, 100_000);
    const abandoned = httpRequest(source.url, { method: 'POST' }).on('error', () => undefined);
    await new Promise((resolve) => abandoned.write(body + padding(60_000), resolve));
    await source.post('');
    abandoned.destroy();
    await until(async () => expect(await source.post(padding(60_000))).toMatchObject({ status: 200 }));
    expect(await source.records()).toEqual([]);
  });

  it('answers 503 when the log is down, or the topic is not there', async () => {
    const down = await serve({}, { append: () => Promise.reject(unavailable('Kafka', 'no answer')) });
    expect(await down.post(body)).toMatchObject({ status: 503, code: 'backend-unavailable' });
    const early = await serve();
    await backends.log.deleteTopic(recordsTopic(early.plan.name));
    expect(await early.post(body)).toMatchObject({ status: 503, code: 'topic-missing' });
  });
});

describe('sending a file', () => {
  const rows = rowsOf('a', 70_000);

  it('gives the log what a folder would, over several requests', async () => {
    const odd = ['', '"two\nlines",1', '"open,2', 'x'.repeat(MAX_RECORD_BYTES + 1)];
    const content = gzipSync(csv([...rows, ...odd, ...rowsOf('b', 5000)])).subarray(0, -100);
    const [sent, dropped] = [await serve(), await newSource(backends)];
    let posts = 0;
    const outcome = await sent.send(content, (path, init) => (posts++, sent.request(path, init)));
    await dropped.write('a.csv', content);
    expect(outcome).toEqual({ records: (await dropped.once()).records, faults: 3 });
    expect(posts).toBeGreaterThan(3);
    const placeless = async (source: typeof dropped) =>
      (await source.records()).map((one) => ({ ...one, partition: 0 }));
    expect(await placeless(sent)).toEqual(await placeless(dropped));
  });

  it("reads the file with the source's own settings", async () => {
    const format = { type: 'delimited' as const, separator: '~', header: false, encoding: 'windows-1252' };
    const source = await serve({ decoding: { ...CALLS.decoding, format } });
    await source.send(Buffer.from('Zo\xeb~1\n', 'latin1'));
    expect(await source.sound()).toEqual(['Zoë~1']);
  });

  it('counts each record once although requests are refused, and answers are lost', async () => {
    const source = await serve();
    let calls = 0;
    const failing: Requester = async (path, init) => {
      if (++calls === 2) return new Response('{}', { status: 429, headers: { 'retry-after': '0' } });
      const response = await source.request(path, init);
      if (calls === 3) throw new HeadraceError('unreachable', 'No answer.');
      return calls === 5 ? new Response('Bad Gateway', { status: 502 }) : response;
    };
    await source.send(csv(rows), failing);
    expect(await source.sound()).toEqual(rows.toSorted());
  });

  it('says how to go on when it gives up', async () => {
    const source = await serve();
    let calls = 0;
    const failing: Requester = async (path, init) =>
      ++calls > 2 ? new Response('Bad Gateway', { status: 502 }) : source.request(path, init);
    const { message } = await source.send(csv(rows), failing, { patienceMillis: 0 }).catch((error) => error);
    const arrived = (await source.records()).length;
    expect(message).toContain(`The first ${arrived} records are in the log.`);
    expect(message).toMatch(new RegExp(`lines ${arrived + 2} to .* may or may not be.* --skip ${arrived}\\.$`));
    await source.send(csv(rows), source.request, { skip: arrived });
    expect(await source.sound()).toEqual(rows.toSorted());
  });

  it('replays a trace at a multiple of its speed, and is not thrown by a wrong or a late time', async () => {
    const fields = [CALLS.decoding.fields[0]!, { name: 'seconds', type: 'timestamp' as const, format: 'epochSeconds' }];
    const source = await serve({ decoding: { ...CALLS.decoding, fields }, eventTime: 'seconds' });
    const trace = ['a,1000', 'b,1000', 'c,1060', 'bad,soon', 'late,900', 'd,1120', 'future,999999999', 'e,1720'];
    let now = 0;
    const clock = { now: () => now, sleep: async (millis: number) => (now += millis) };
    const sentAt: Record<string, number> = {};
    const timing: Requester = async (path, init) => {
      const response = await source.request(path, init);
      for (const text of await source.sound()) sentAt[text.split(',')[0]!] ??= now;
      return response;
    };
    await source.send(csv(trace), timing, { pace: { speed: 60, clock } });
    expect(sentAt).toEqual({ a: 0, b: 0, c: 1000, bad: 1000, late: 1000, d: 2000, future: 12_000, e: 12_000 });
    const timeless = await serve();
    await expect(timeless.send(csv(['a,1']), undefined, { pace: { speed: 1 } })).rejects.toThrow('has no eventTime');
  });

  it('says where to put a file for a source that reads a folder', async () => {
    const source = await serve({ files: { directory: { path: 'in' }, settle: '5s' } });
    await expect(source.send(csv([]))).rejects.toThrow(`Put the file in ${source.folder}.`);
  });
});
