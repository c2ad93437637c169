/** TLS and passwords, as the driver takes them. */
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import type { DseClientOptions } from 'cassandra-driver';
import { messageOf } from '../../../pipeline/errors.ts';
import type { CassandraSettings } from '../../backends.ts';
import type { Credentials } from '../../credentials.ts';

export type Target = CassandraSettings & { credentials?: Credentials };

/** The driver reaches every node by its address, so a certificate may name that or any contact point. */
function identityCheck({ contactPoints, checkHostName = true }: Target): ConnectionOptions['checkServerIdentity'] {
  const hosts = contactPoints.map((point) => point.replace(/^(?:([^:]+)|\[(.+)\])(?::\d+)?$/, '$1$2'));
  return (address, certificate) => {
    const faults = [address, ...hosts].map((host) => checkServerIdentity(host, certificate));
    return checkHostName && faults.every(Boolean) ? faults[0] : undefined;
  };
}

export function securityOptions(target: Target): Pick<DseClientOptions, 'credentials' | 'sslOptions'> {
  const { tls: secureContext, login } = target.credentials ?? {};
  return {
    ...(login && { credentials: { username: login.username, password: login.password } }),
    // Left to itself, the driver takes any certificate.
    ...(secureContext && {
      sslOptions: { secureContext, rejectUnauthorized: true, checkServerIdentity: identityCheck(target) },
    }),
  };
}

/** Cassandra's refusal repeats the user name, and the driver's words are about its own options. */
export function withoutLogin(error: unknown): unknown {
  const message = messageOf(error);
  if (/Provided username .* incorrect/s.test(message)) return new Error('it refused the user name or the password.');
  return /requires authentication/.test(message) ? new Error('it wants a user name and password.') : error;
}
