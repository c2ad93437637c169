/** A throwaway certificate authority, and the certificates and logins of secured test services. */
import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** All in PEM. */
export interface Certificates {
  authority: string;
  server: { certificate: string; key: string };
  client: { certificate: string; key: string };
}

/** Both Kafka, by every mechanism, and Cassandra know these. */
export const LOGINS = [
  { username: 'first-user', password: 'first-word-7c1e' },
  { username: 'second-user', password: 'second-word-52ab' },
] as const;

/** The server's certificate names these addresses. */
export async function makeCertificates(addresses: string[]): Promise<Certificates> {
  const folder = await mkdtemp(join(tmpdir(), 'headrace-certificates-'));
  const read = (file: string): Promise<string> => readFile(join(folder, file), 'utf8');
  async function issue(name: string, more: string[]): Promise<Certificates['server']> {
    const key = ['-newkey', 'rsa:2048', '-nodes', '-keyout', `${name}.key`];
    const words = ['req', '-x509', ...key, '-days', '7', '-subj', `/CN=${name}`, '-out', `${name}.crt`, ...more];
    await promisify(execFile)('openssl', words, { cwd: folder });
    return { certificate: await read(`${name}.crt`), key: await read(`${name}.key`) };
  }
  const signed = ['-CA', 'authority.crt', '-CAkey', 'authority.key', '-addext', 'basicConstraints=CA:FALSE'];
  try {
    return {
      authority: (await issue('authority', [])).certificate,
      server: await issue('server', [
        ...signed,
        '-addext',
        `subjectAltName=${addresses.map((ip) => `IP:${ip}`).join()}`,
      ]),
      client: await issue('client', signed),
    };
  } finally {
    await rm(folder, { recursive: true });
  }
}
