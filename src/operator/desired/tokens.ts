/** The Secret with a namespace's bearer tokens, and how pods are given them. */
import { randomBytes } from 'node:crypto';
import { TOKEN_VARIABLES } from '../../workers/worker-config.ts';
import type { Secret } from '../kubernetes/objects.ts';
import { fingerprint, MANAGED_BY, type Role } from './names.ts';

export const TOKENS_SECRET = 'headrace-tokens';

type Token = keyof typeof TOKEN_VARIABLES;

const TOKENS_OF_ROLE: Record<Role, Token[]> = {
  ingest: ['ingest', 'admin'],
  archive: [],
  stream: [],
  batch: [],
  purge: [],
  serve: ['read', 'admin'],
};

/** It has no owner: clients hold the tokens, which must outlive any one resource. */
export function newTokensSecret(namespace: string): Secret {
  const tokens = Object.keys(TOKEN_VARIABLES).map((key) => [key, btoa(randomBytes(32).toString('hex'))] as const);
  return {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name: TOKENS_SECRET, namespace, labels: MANAGED_BY },
    data: Object.fromEntries(tokens),
  };
}

export function missingTokens(role: Role, secret: Secret): string[] {
  return TOKENS_OF_ROLE[role].filter((key) => !secret.data?.[key]);
}

/** HEADRACE_TOKEN, the role's own, is for the CLI under `kubectl exec`. */
export function tokenVariables(role: Role): object[] {
  const keys = TOKENS_OF_ROLE[role];
  const variable = (name: string, key: Token): object => ({
    name,
    valueFrom: { secretKeyRef: { name: TOKENS_SECRET, key } },
  });
  return [
    ...keys.map((key) => variable(TOKEN_VARIABLES[key], key)),
    ...keys.slice(0, 1).map((key) => variable('HEADRACE_TOKEN', key)),
  ];
}

/** Changes with the role's tokens. The Secret's uid is the salt, so that it does not help to guess a weak one. */
export function tokensFingerprint(role: Role, secret: Secret): string | undefined {
  const tokens = TOKENS_OF_ROLE[role].map((key) => secret.data?.[key]);
  return tokens.length > 0 ? fingerprint([secret.metadata.uid, tokens]) : undefined;
}
