/** Compares a child that exists with the one that is desired. */
import { MANAGED_BY, NAME_LABEL, ROLE_LABEL } from './desired/names.ts';
import type { KubernetesObject } from './kubernetes/objects.ts';

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

/** Whether every desired value is in place. Fields that the server or others have added do not count. */
export function satisfies(live: unknown, desired: unknown): boolean {
  if (desired === undefined) return true;
  if (!isObject(desired)) return live === desired;
  // The server leaves out empty lists and maps.
  const fields = live ?? {};
  return isObject(fields) && Object.entries(desired).every(([key, value]) => satisfies(fields[key], value));
}

/**
 * Whether the operator may write over `live`. It goes by the owner's name, not its uid, so that a resource which is
 * made again takes over what its predecessor left, as it does what `kubectl delete --cascade=orphan` left.
 */
export function isOurs(live: KubernetesObject, desired: KubernetesObject): boolean {
  const controller = live.metadata.ownerReferences?.find((reference) => reference.controller);
  const [owner] = desired.metadata.ownerReferences ?? [];
  if (controller) {
    const sameGroup = controller.apiVersion.split('/')[0] === owner?.apiVersion.split('/')[0];
    return sameGroup && controller.kind === owner?.kind && controller.name === owner.name;
  }
  const marks = [...Object.keys(MANAGED_BY), ROLE_LABEL, NAME_LABEL];
  return marks.every((label) => live.metadata.labels?.[label] === desired.metadata.labels?.[label]);
}
