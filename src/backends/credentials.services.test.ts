import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { LOGINS, makeCertificates } from '../../e2e/services/certificates.ts';
import { startSecuredServices, type SecuredServices } from '../../e2e/services/secured.ts';
import { logger } from '../../test/support/pipeline.ts';
import { partOf, VALUE } from '../pipeline/slice.ts';
import { readCredentials, SASL_MECHANISMS, type CredentialData } from './credentials.ts';
import { openKafkaLog } from './log/kafka/log.ts';
import { openCassandraStore } from './store/cassandra/store.ts';

const [LOGIN] = LOGINS;
const WRONG = { username: LOGIN.username, password: 'not-the-word-91' };
let services: SecuredServices;
let stranger: string;

beforeAll(async () => {
  services = await startSecuredServices({ kafkaHeap: '512m', cassandraHeap: '1g' });
  stranger = (await makeCertificates(['127.0.0.1'])).authority;
});
afterAll(() => services.close());

const trusting = (data: CredentialData = {}) => ({ 'ca.crt': services.certificates.authority, ...data });

/** The message of a failure that callers wait out, which must hold nothing of a login. */
async function refusal(work: Promise<unknown>): Promise<string> {
  const error = await work.then(
    () => expect.unreachable('It was let in.'),
    (thrown) => thrown,
  );
  expect(error.code).toBe('backend-unavailable');
  for (const word of [LOGIN.username, LOGIN.password, WRONG.password]) expect(error.message).not.toContain(word);
  return error.message;
}

describe('Kafka', () => {
  function open(address: string, data: CredentialData) {
    const log = openKafkaLog(
      { brokers: [address], replicationFactor: 1 },
      randomUUID(),
      logger,
      readCredentials({}, data),
    );
    return log;
  }

  async function roundTrip(address: string, data: CredentialData, value: Buffer, pauseMillis = 0) {
    const log = open(address, data);
    onTestFinished(() => log.close());
    await log.ensureTopic('t', { partitions: 1, retention: 60_000 });
    const transactor = await log.transactor('writer');
    await delay(pauseMillis);
    await transactor.commit([{ topic: 't', partition: 0, records: [{ value }] }]);
    const read = () => log.read('t', [{ partition: 0, offset: 0 }], { maxBytes: 1e7, maxWaitMillis: 500 });
    await expect
      .poll(async () => (await read()).map((slice) => partOf(slice, 0, VALUE).equals(value)), { timeout: 60_000 })
      .toEqual([true]);
  }

  // Larger than a TLS record, and than one read from the socket.
  const LARGE = Buffer.from(Array.from({ length: 20_000 }, randomUUID).join());

  test.each(SASL_MECHANISMS)('takes a login by %s over TLS', (mechanism) =>
    roundTrip(services.listeners.saslTls, trusting({ ...LOGIN, mechanism }), LARGE),
  );

  test('takes a client certificate', () => {
    const { certificate, key } = services.certificates.client;
    return roundTrip(services.listeners.mutualTls, trusting({ 'tls.crt': certificate, 'tls.key': key }), LARGE);
  });

  test('is still used once the first login has run out', () =>
    roundTrip(services.listeners.saslPlain, LOGIN, LARGE, 2500));

  test('refuses, and the message says why', async () => {
    const { saslTls, saslPlain, mutualTls } = services.listeners;
    const cases: [string, CredentialData, RegExp][] = [
      [saslTls, trusting(WRONG), /login with SCRAM-SHA-512 was refused/],
      [saslTls, trusting({ ...WRONG, mechanism: 'PLAIN' }), /login with PLAIN was refused/],
      [saslTls, { ...LOGIN, 'ca.crt': stranger }, /CERT|SIGNATURE/],
      [saslTls.replace('127.0.0.1', 'localhost'), trusting(LOGIN), /ALTNAME/],
      [saslTls, LOGIN, /may want TLS/],
      [saslPlain, {}, /may want a user name and password/],
      [mutualTls, trusting(), /CERTIFICATE|closed the connection|ECONNRESET|EPIPE/],
    ];
    await Promise.all(
      cases.map(async ([address, data, words]) => {
        const log = open(address, data);
        expect(await refusal(log.describeTopic('t').finally(() => log.close()))).toMatch(words);
      }),
    );
  });
});

describe('Cassandra', () => {
  function open(data: CredentialData, settings = {}) {
    const target = { contactPoints: [services.cassandra.address], replicationFactor: 1, ...settings };
    const store = openCassandraStore(target, 'secured', logger, readCredentials({}, data));
    onTestFinished(() => store.close());
    return store;
  }

  test('takes a password over TLS', async () => {
    const store = open(trusting(LOGIN));
    await store.prepare(['t']);
    const rows = Array.from({ length: 3000 }, (_, time) => ({ key: 'k', time, origin: '', value: 'v'.repeat(99) }));
    await store.write('t', new Map([['p', rows.map((row) => ({ ...row, version: 1 }))]]));
    const found = [];
    for await (const page of store.read('t', ['p'])) found.push(...page);
    expect(found).toEqual(rows);
  });

  test.each([
    ['a wrong password', () => trusting(WRONG), /refused the user name or the password/],
    ['no login', () => trusting(), /wants a user name and password/],
    ['another authority', () => ({ ...LOGIN, 'ca.crt': stranger }), /certificate/],
    ['no TLS', () => LOGIN, /Cassandra at 127.0.0.1/],
  ])('refuses %s', async (_, data, words) => expect(await refusal(open(data()).prepare([]))).toMatch(words));
});
