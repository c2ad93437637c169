/** How the operator reaches Kafka and Cassandra for a namespace: with that namespace's own credentials. */
import { SECURED_BACKENDS, type ClusterCredentials } from '../backends/backends.ts';
import { readCredentials } from '../backends/credentials.ts';
import { hasCode } from '../pipeline/errors.ts';
import type { Caches } from './caches.ts';
import type { Installation } from './desired/workload.ts';
import { Hindrance } from './findings.ts';
import type { Secret } from './kubernetes/objects.ts';

type Secrets = Pick<Caches, 'secret'>;

/** Changes when one of the Secrets does. Undefined while one is missing. */
export function credentialsVersion(caches: Secrets, installation: Installation, namespace: string): string | undefined {
  const names = SECURED_BACKENDS.flatMap((backend) => installation[backend].secretName ?? []);
  const versions = names.map((name) => caches.secret(namespace, name)?.metadata.resourceVersion);
  return versions.includes(undefined) ? undefined : versions.join();
}

function textsOf(secret: Secret | undefined): Record<string, string> {
  const entries = Object.entries(secret?.data ?? {});
  return Object.fromEntries(entries.map(([key, value]) => [key, Buffer.from(value, 'base64').toString()]));
}

/** Throws what to show on the namespace's resources, if a Secret is missing or cannot be used. */
export function credentialsOf(caches: Secrets, installation: Installation, namespace: string): ClusterCredentials {
  const credentials: ClusterCredentials = {};
  for (const backend of SECURED_BACKENDS) {
    const settings = installation[backend];
    const secret = settings.secretName ? caches.secret(namespace, settings.secretName) : undefined;
    if (settings.secretName && !secret) {
      const message = `There is no Secret ${settings.secretName} in this namespace, which the chart's ${backend}.secretName names.`;
      throw new Hindrance('SecretMissing', message);
    }
    try {
      credentials[backend] = readCredentials(settings, textsOf(secret));
    } catch (error) {
      throw hasCode(error, 'secret-invalid') ? new Hindrance('SecretInvalid', error.message) : error;
    }
  }
  return credentials;
}
