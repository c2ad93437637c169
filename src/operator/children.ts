/** Brings a resource's children to what is desired. Nothing is written for one that already is. */
import type { Context } from './context.ts';
import type { Child } from './desired/children.ts';
import { fingerprint } from './desired/names.ts';
import { newTokensSecret, TOKENS_SECRET } from './desired/tokens.ts';
import { isOurs, satisfies } from './drift.ts';
import { Hindrance } from './findings.ts';
import { addressOf, type LiveResource, type Secret } from './kubernetes/objects.ts';
import { hasStatus } from './kubernetes/transport.ts';

type Cluster = Pick<Context, 'api' | 'caches' | 'respelled'>;

/** The Secret is made by create, which fails when it exists, so no race can replace a token. */
export async function ensureTokens({ api, caches }: Cluster, namespace: string): Promise<Secret> {
  const read = (): Promise<Secret | undefined> => api.get({ kind: 'Secret', namespace, name: TOKENS_SECRET });
  try {
    return caches.secret(namespace, TOKENS_SECRET) ?? (await read()) ?? (await api.create(newTokensSecret(namespace)));
  } catch (error) {
    const winner = hasStatus(error, 409) && (await read());
    if (!winner) throw error;
    return winner;
  }
}

async function findOurs({ api, caches }: Cluster, child: Child): Promise<Child | undefined> {
  // The cache holds only objects with the operator's label, so a miss does not show that the name is free.
  const live = caches.child(child) ?? (await api.get<Child>(addressOf(child)));
  if (!live || isOurs(live, child)) return live;
  throw new Hindrance(
    'NameConflict',
    `${child.kind} ${child.metadata.name} exists and does not belong to this resource. Remove it, or rename the resource.`,
  );
}

async function applyChild({ api }: Cluster, child: Child): Promise<Child> {
  try {
    return await api.apply(child);
  } catch (error) {
    // A body that does not fit its kind's schema gets status 500 from server-side apply.
    const misfit = hasStatus(error, 500) && /^failed to (create typed patch|convert new) object/.test(error.message);
    if (!(misfit || hasStatus(error, 400) || hasStatus(error, 422))) throw error;
    throw new Hindrance('InvalidSpec', `Kubernetes refused ${child.kind} ${child.metadata.name}: ${error.message}`);
  }
}

function versionOf(live: Child, desired: Child): string {
  return fingerprint([live.metadata.generation ?? live.metadata.resourceVersion, desired]);
}

/** Returns the children as they now are. When a name is taken, none is written. */
export async function applyChildren(cluster: Cluster, desired: Child[]): Promise<Child[]> {
  const found = await Promise.all(desired.map((child) => findOurs(cluster, child)));
  const applied: Child[] = [];
  for (const [index, child] of desired.entries()) {
    const live = found[index];
    const isInPlace =
      live && (satisfies(live, child) || cluster.respelled.get(live.metadata.uid!) === versionOf(live, child));
    const now = isInPlace ? live : await applyChild(cluster, child);
    // A CPU of 0.5 comes back as 500m, and would else be applied again on every pass.
    if (!isInPlace && !satisfies(now, child)) cluster.respelled.set(now.metadata.uid!, versionOf(now, child));
    applied.push(now);
  }
  return applied;
}

export async function removeOtherChildren({ api, caches }: Cluster, owner: LiveResource, kept: Child[]): Promise<void> {
  const isKept = (child: Child): boolean =>
    kept.some(({ kind, metadata }) => kind === child.kind && metadata.name === child.metadata.name);
  for (const child of caches.childrenOf(owner)) {
    if (!isKept(child) && !child.metadata.deletionTimestamp) await api.remove(child);
  }
}
