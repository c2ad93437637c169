/** One reconcile of one resource. */
import type { Kind } from '../../crds/kinds.ts';
import { messageOf } from '../../pipeline/errors.ts';
import type { Resolution } from '../../pipeline/resolve.ts';
import type { Context } from '../context.ts';
import { findingOf, REASONS, type Finding } from '../findings.ts';
import type { LiveResource } from '../kubernetes/objects.ts';
import { configMapNames } from '../lookup-maps.ts';
import { isSound, type Report } from '../status.ts';

export interface Pass<K extends Kind> extends Context {
  resource: LiveResource<K>;
}

/** Resolves the namespace, with the resource as this pass read it, which may be newer than the cache. */
export async function resolveNamespace({ caches, lookups, pipelines, resource }: Pass<Kind>): Promise<Resolution> {
  const { namespace, name } = resource.metadata;
  const others = caches.resources(namespace).filter((it) => it.kind !== resource.kind || it.metadata.name !== name);
  const order = ({ kind, metadata }: LiveResource): string => `${kind}/${metadata.name}`;
  const resources = [...others, resource].sort((a, b) => (order(a) < order(b) ? -1 : 1));
  return pipelines.resolve(namespace, resources, await lookups.read(namespace, configMapNames(resources)));
}

/** Any failure shows on the resource. One that no step foresaw is logged as well. */
export function explain({ logger }: Context, error: unknown): Finding {
  const finding = findingOf(error);
  if (!finding) logger.error({ err: error }, 'A reconcile failed.');
  return finding ?? { reason: 'ReconcileFailed', message: messageOf(error) };
}

/** Takes a further step. If it fails, status keeps the `former` fields, and an earlier problem is still the one shown. */
export async function furthermore(
  context: Context,
  report: Report,
  former: Report['fields'],
  step: () => Promise<Report>,
): Promise<Report> {
  try {
    return await step();
  } catch (error) {
    const finding = explain(context, error);
    return {
      finding: isSound(report) ? finding : report.finding,
      fields: { ...report.fields, ...former },
      retry: report.retry || REASONS[finding.reason].retry,
    };
  }
}
