import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { replicaOf } from '../../../../test/ingest/replica.ts';
import { aroundCommits, CALLS, embeddedBackends, newSource, overriding, until } from '../../../../test/ingest/rig.ts';
import type { Log } from '../../../backends/log/log.ts';
import { unavailable } from '../../../pipeline/errors.ts';
import { MAX_RECORD_BYTES } from '../../../pipeline/limits.ts';
import { SOCKET_WINDOW } from '../limits.ts';

const backends = embeddedBackends();
const pushSource = () =>
  newSource(backends, { files: undefined, decoding: { ...CALLS.decoding, format: { type: 'json' } } });
const calls = (count: number, note = '') =>
  Array.from({ length: count }, (_, seconds) => JSON.stringify({ caller: 'a', seconds, note }));

/** A log whose appends wait until it is opened. */
function gated() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => (open = resolve));
  const gate = { open, waiting: 0, log: backends.log };
  const append: Log['append'] = (writes) => (gate.waiting++, opened.then(() => backends.log.append(writes)));
  return Object.assign(gate, { log: overriding(backends.log, { append }) });
}

it('acknowledges messages of one record or many, and refuses one without losing the others', async () => {
  const source = await pushSource();
  const { socket, answers, untilAcked } = await (await replicaOf(source)).connect('?origin=gateway');
  const [a, b, c, d] = calls(4);
  for (const message of [a!, JSON.stringify({ caller: 'x'.repeat(MAX_RECORD_BYTES) }), gzipSync(`${b}\n${c}`), '', d!])
    socket.send(message);
  await untilAcked(5);
  expect(answers[0]).toMatchObject({ type: 'ready', window: SOCKET_WINDOW });
  expect(answers.filter(({ type }) => type === 'refused')).toMatchObject([{ sequence: 2, code: 'record-too-large' }]);
  expect(answers.reduce((sum, { accepted = 0 }) => sum + accepted, 0)).toBe(4);
  expect(await source.sound()).toEqual([a, b, c, d]);
  expect((await source.records())[0]?.origin).toBe('gateway');
});

it('acknowledges nothing before the log has it, and holds a fast client back within its window', async () => {
  const [source, gate] = [await pushSource(), gated()];
  // Were it not held back, the client would overdraw this budget, and be cut off.
  const replica = await replicaOf(source, gate.log, { inFlightBytes: 2 * SOCKET_WINDOW.bytes });
  const { socket, acked, untilAcked } = await replica.connect();
  const messages = calls(300, 'x'.repeat(100_000));
  let sent = 0;
  const sendNext = () => socket.send(messages[sent]!, () => ++sent < messages.length && sendNext());
  sendNext();
  await until(() => expect(gate.waiting > 0 && sent * 100_000 > SOCKET_WINDOW.bytes).toBe(true));
  expect([acked(), sent < messages.length]).toEqual([0, true]);
  gate.open();
  await untilAcked(messages.length);
  expect((await source.records()).map(({ text }) => JSON.parse(text).seconds)).toEqual(messages.map((_, at) => at));
});

it('writes what a client sent just before it left, and acknowledges what it has taken before it stops', async () => {
  const [source, gate] = [await pushSource(), gated()];
  const replica = await replicaOf(source, gate.log);
  const [leaving, staying, messages] = [await replica.connect(), await replica.connect(), calls(3000)];
  staying.socket.send(messages[0]!);
  await until(() => expect(gate.waiting).toBe(1));
  for (const message of messages.slice(1)) leaving.socket.send(message);
  leaving.socket.close();
  gate.open();
  await until(async () => expect(await source.sound()).toEqual(messages.toSorted()));
  await replica.close();
  expect([await staying.closing, staying.acked()]).toEqual([1001, 1]);
});

it('counts once what a session sends again to another replica, after a failure that left it unacknowledged', async () => {
  const [source, messages] = [await pushSource(), calls(30)];
  let commits = 0;
  const flaky = aroundCommits(backends.log, async (commit) => {
    await commit();
    if (++commits > 1) throw unavailable('Kafka', 'no answer');
  });
  const first = await (await replicaOf(source, flaky)).connect('?session=s');
  first.socket.send(messages[0]!);
  await first.untilAcked(1);
  for (const message of messages.slice(1, 20)) first.socket.send(message);
  expect([await first.closing, first.acked(), first.answers.at(-1)?.code]).toEqual([1013, 1, 'backend-unavailable']);
  expect((await source.sound()).length).toBeGreaterThan(1);
  const second = await (await replicaOf(source)).connect('?session=s&from=2');
  for (const message of messages.slice(1)) second.socket.send(message);
  await second.untilAcked(30);
  expect(await source.sound()).toEqual(messages.toSorted());
});

it('refuses a handshake with a wrong parameter, or for a source of files', async () => {
  await expect((await replicaOf(await pushSource())).connect('?from=0')).rejects.toThrow('400');
  await expect((await replicaOf(await newSource(backends))).connect()).rejects.toThrow('400');
});
