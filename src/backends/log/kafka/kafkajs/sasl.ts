/** Logs in on a new connection, by kafkajs's PLAIN and SCRAM. */
import { messageOf } from '../../../../pipeline/errors.ts';
import type { Login } from '../../../credentials.ts';
import { SaslAuthenticator, type Connection } from './internals.ts';

const [HANDSHAKE, AUTHENTICATE] = [17, 36];
const VERSIONS = Object.fromEntries([HANDSHAKE, AUTHENTICATE].map((key) => [key, { minVersion: 1, maxVersion: 1 }]));

/** Resolves with the milliseconds for which the broker honours the login. A rejection says why, without the password. */
export async function logIn(connection: Connection, login: Login, logger: object): Promise<number> {
  // A connection that had the login itself would try to log in again before each request.
  const channel = { sasl: { ...login }, send: connection.send.bind(connection) };
  const authenticator = new SaslAuthenticator(channel, logger, VERSIONS, true);
  try {
    await authenticator.authenticate();
  } catch (cause) {
    throw new Error(`the login with ${login.mechanism} was refused (${messageOf(cause)})`, { cause });
  }
  return Number(authenticator.sessionLifetime) || Infinity;
}
