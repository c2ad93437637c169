/** How a namespace proves itself to Kafka and Cassandra, from the keys of a Secret. No message here holds a value. */
import { X509Certificate } from 'node:crypto';
import { createSecureContext, type SecureContext } from 'node:tls';
import { HeadraceError, messageOf } from '../pipeline/errors.ts';

export const SASL_MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'] as const;
const DEFAULT_MECHANISM = 'SCRAM-SHA-512';

export const CREDENTIAL_KEYS = ['username', 'password', 'mechanism', 'ca.crt', 'tls.crt', 'tls.key'] as const;
export type CredentialData = Partial<Record<(typeof CREDENTIAL_KEYS)[number], string>>;

/** What the installation says about a backend. Unlike credentials, it may stand in a ConfigMap. */
export interface AccessSettings {
  /** Also on when the Secret has a certificate. */
  tls?: boolean;
  secretName?: string;
}

export interface Login {
  username: string;
  password: string;
  /** Cassandra has only one. */
  mechanism: (typeof SASL_MECHANISMS)[number];
}

export interface Credentials {
  /** Absent for a connection in plain text. */
  tls?: SecureContext;
  login?: Login;
}

function invalid(secretName: string | undefined, problem: string): HeadraceError {
  return new HeadraceError('secret-invalid', `The Secret ${secretName} ${problem}`);
}

function checkPair(secretName: string | undefined, data: CredentialData, keys: (keyof CredentialData)[]): void {
  const missing = keys.filter((key) => !data[key]);
  if (missing.length === 1) throw invalid(secretName, `has no key ${missing[0]}. It needs ${keys.join(' and ')}.`);
}

function readLogin(secretName: string | undefined, data: CredentialData): Login | undefined {
  checkPair(secretName, data, ['username', 'password']);
  if (!data.username || !data.password) return undefined;
  const mechanism = SASL_MECHANISMS.find(
    (known) => known === (data.mechanism?.trim().toUpperCase() ?? DEFAULT_MECHANISM),
  );
  if (!mechanism) throw invalid(secretName, `has an unknown mechanism. Choose from: ${SASL_MECHANISMS.join(', ')}.`);
  // A value that came from a file usually ends with a line end.
  const line = (text: string): string => text.replace(/\r?\n$/, '');
  return { username: line(data.username), password: line(data.password), mechanism };
}

function readTls({ tls, secretName }: AccessSettings, data: CredentialData): SecureContext | undefined {
  checkPair(secretName, data, ['tls.crt', 'tls.key']);
  const { 'ca.crt': ca, 'tls.crt': cert, 'tls.key': key } = data;
  if (!tls && !ca && !cert) return undefined;
  try {
    // A context would pass over an authority that it cannot read, and then trust nobody.
    if (ca) new X509Certificate(ca);
    return createSecureContext({ ca: ca || undefined, cert, key });
  } catch (cause) {
    throw invalid(secretName, `has a certificate or key that cannot be used (${messageOf(cause)}). Give each as PEM.`);
  }
}

/** `data` is that of the Secret that the settings name, if they name one. */
export function readCredentials(settings: AccessSettings, data: CredentialData = {}): Credentials {
  const { secretName } = settings;
  if (secretName && !CREDENTIAL_KEYS.some((key) => key !== 'mechanism' && data[key])) {
    throw invalid(secretName, 'has neither username and password, nor ca.crt, nor tls.crt and tls.key.');
  }
  return { login: readLogin(secretName, data), tls: readTls(settings, data) };
}
