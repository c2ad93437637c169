/**
 * What the kinds with Deployments have in common.
 *
 * The spec is prepared and deployed, and then recorded in status.lastGood. When either step fails, the recorded
 * workload is deployed in its place, so its children are still restored, scaled, suspended and upgraded.
 */
import { applyChildren, ensureTokens, removeOtherChildren } from '../children.ts';
import { desiredChildren, type Child } from '../desired/children.ts';
import { childName, ROLE_OF_KIND, selectorLabels, selectorText, type WorkloadKind } from '../desired/names.ts';
import { missingTokens, TOKENS_SECRET } from '../desired/tokens.ts';
import { decodeWorkload, encodeWorkload, type Workload } from '../desired/workload.ts';
import { Hindrance, REASONS, type Finding } from '../findings.ts';
import type { Deployment } from '../kubernetes/objects.ts';
import { satisfies } from '../drift.ts';
import { withObstacle } from '../pod-trouble.ts';
import { judgeRollout } from '../rollout.ts';
import type { Report } from '../status.ts';
import { explain, type Pass } from './pass.ts';

type WorkloadPass = Pass<WorkloadKind>;

function deploymentsAmong(children: Child[]): Deployment[] {
  return children.filter(({ kind }) => kind === 'Deployment') as Deployment[];
}

function isOver({ reason }: Finding): boolean {
  return reason === 'Running' || reason === 'Suspended';
}

function judge({ resource, caches }: WorkloadPass, deployment: Deployment): Finding {
  const finding = judgeRollout(deployment, resource.spec.suspend ?? false);
  if (isOver(finding)) return finding;
  const pods = caches.pods(resource.metadata.namespace);
  return withObstacle(
    finding,
    pods.filter(({ metadata }) => satisfies(metadata.labels, deployment.spec.selector.matchLabels)),
  );
}

async function deploy(pass: WorkloadPass, workload: Workload): Promise<Child[]> {
  const { resource: owner, installation } = pass;
  const tokens = await ensureTokens(pass, owner.metadata.namespace);
  const missing = missingTokens(workload.assignment.role, tokens);
  if (missing.length > 0) {
    throw new Hindrance(
      'TokenMissing',
      `The Secret ${TOKENS_SECRET} has no ${missing.join(' or ')} token. Add it, or delete the Secret for a new one.`,
    );
  }
  return applyChildren(pass, desiredChildren({ owner, workload, installation, tokens }));
}

function report({ resource }: WorkloadPass, finding: Finding, children: Child[], accepted?: Workload): Report {
  const { name, generation } = resource.metadata;
  const role = ROLE_OF_KIND[resource.kind];
  const own = deploymentsAmong(children).find(({ metadata }) => metadata.name === childName(role, name));
  const { replicas = 0, readyReplicas = 0 } = own?.status ?? {};
  const selector = selectorText(selectorLabels(role, name));
  const lastGood = accepted ? { generation, workload: encodeWorkload(accepted) } : resource.status?.lastGood;
  return { finding, fields: { replicas, readyReplicas, selector, lastGood } };
}

async function rollOut(pass: WorkloadPass, workload: Workload): Promise<Report> {
  const children = await deploy(pass, workload);
  const findings = deploymentsAmong(children).map((deployment) => judge(pass, deployment));
  const finding =
    findings.find(({ reason }) => REASONS[reason].condition === 'Stalled') ??
    findings.find((each) => !isOver(each)) ??
    findings[0]!;
  // Until the rollout is over, the former pods need their ConfigMap and their Service.
  if (isOver(finding)) await removeOtherChildren(pass, pass.resource, children);
  return report(pass, finding, children, workload);
}

async function keepLastGood(pass: WorkloadPass, finding: Finding): Promise<Report> {
  const { lastGood } = pass.resource.status ?? {};
  try {
    if (lastGood) return report(pass, finding, await deploy(pass, decodeWorkload(lastGood.workload)));
    await ensureTokens(pass, pass.resource.metadata.namespace);
    return report(pass, finding, pass.caches.childrenOf(pass.resource));
  } catch (error) {
    // The first finding is the one to act on, but this failure must not wait for it to be corrected.
    const retry = REASONS[explain(pass, error).reason].retry;
    return { ...report(pass, finding, pass.caches.childrenOf(pass.resource)), retry };
  }
}

/** `prepare` checks the spec and publishes it to the backends, or throws. */
export async function reconcileWorkload(
  pass: WorkloadPass,
  prepare: () => Promise<Omit<Workload, 'podTemplate'>>,
): Promise<Report> {
  try {
    return await rollOut(pass, { ...(await prepare()), podTemplate: pass.resource.spec.podTemplate });
  } catch (error) {
    return keepLastGood(pass, explain(pass, error));
  }
}
