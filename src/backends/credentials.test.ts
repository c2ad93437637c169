import { expect, test } from 'vitest';
import { readCredentials } from './credentials.ts';
import { securityOptions } from './store/cassandra/security.ts';

const NAMED = { secretName: 'login' };

test('a login loses only the line end that a file gave it', () => {
  const { login, tls } = readCredentials(NAMED, { username: 'a\n', password: ' p w \r\n', mechanism: 'plain\n' });
  expect([login, tls]).toEqual([{ username: 'a', password: ' p w ', mechanism: 'PLAIN' }, undefined]);
});

test("the chart's tls needs no Secret", () => expect(readCredentials({ tls: true }).tls).toBeDefined());

test.each([
  [{}, 'has neither username and password'],
  [{ username: 'hidden' }, 'has no key password'],
  [{ 'tls.crt': 'hidden' }, 'has no key tls.key'],
  [{ username: 'hidden', password: 'hidden', mechanism: 'hidden' }, 'has an unknown mechanism'],
  [{ 'ca.crt': 'hidden' }, 'has a certificate or key that cannot be used'],
  [{ 'tls.crt': 'hidden', 'tls.key': 'hidden' }, 'has a certificate or key that cannot be used'],
])('%j is refused without its values', (data, words) => {
  expect(() => readCredentials(NAMED, data)).toThrow(`The Secret login ${words}`);
  expect(() => readCredentials(NAMED, data)).not.toThrow('hidden');
});

test.each([
  ['IP Address:10.0.0.7', true, true],
  ['DNS:cassandra.data.svc', true, true],
  ['DNS:other.data.svc', true, false],
  ['DNS:other.data.svc', false, true],
])('a Cassandra node with %s and checkHostName %s is trusted: %s', (subjectaltname, checkHostName, isTrusted) => {
  const credentials = readCredentials({ tls: true });
  const { sslOptions } = securityOptions({ contactPoints: ['cassandra.data.svc:9142'], checkHostName, credentials });
  expect(sslOptions.checkServerIdentity('10.0.0.7', { subject: {}, subjectaltname }) === undefined).toBe(isTrusted);
});
