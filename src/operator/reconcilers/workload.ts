/**
 * What the kinds with Deployments have in common.
 *
 * The spec is prepared and deployed, and then recorded in status.lastGood. When either step fails, the recorded
 * workload is deployed in its place, so its children are still restored, scaled, suspended and upgraded.
 */
import { applyChildren, ensureTokens, removeOtherChildren } from '../children.ts';
import { credentialsOf, credentialsVersion } from '../connections.ts';
import { desiredChildren, type Child } from '../desired/children.ts';
import {
  childName,
  POD_ANNOTATION,
  ROLE_OF_KIND,
  selectorLabels,
  selectorText,
  type WorkloadKind,
} from '../desired/names.ts';
import { checkPodTemplate } from '../desired/pod-policy.ts';
import { installationSecrets, secretVersions } from '../desired/secrets.ts';
import { missingTokens, TOKENS_SECRET } from '../desired/tokens.ts';
import { decodeWorkload, encodeWorkload, type Workload } from '../desired/workload.ts';
import { Hindrance, REASONS, type Finding } from '../findings.ts';
import type { Deployment } from '../kubernetes/objects.ts';
import { satisfies } from '../drift.ts';
import { podTrouble, restartNote } from '../pod-trouble.ts';
import { judgeRollout } from '../rollout.ts';
import type { Report } from '../status.ts';
import { explain, type Pass } from './pass.ts';

/** `replicas` is the autoscaler's choice, if there is one. */
type WorkloadPass = Pass<WorkloadKind> & { replicas?: number };

function deploymentsAmong(children: Child[]): Deployment[] {
  return children.filter(({ kind }) => kind === 'Deployment') as Deployment[];
}

function isOver({ reason }: Finding): boolean {
  return reason === 'Running' || reason === 'Suspended';
}

function judge({ resource, caches }: WorkloadPass, deployment: Deployment): Finding {
  const finding = judgeRollout(deployment, resource.spec.suspend ?? false);
  const pods = caches
    .pods(resource.metadata.namespace)
    .filter(({ metadata }) => satisfies(metadata.labels, deployment.spec.selector.matchLabels));
  if (isOver(finding)) return withNote(finding, restartNote(pods));
  // A pod that is being replaced is no cause for concern.
  const { template } = deployment.spec;
  const trouble = podTrouble(
    pods.filter(
      ({ metadata }) => metadata.annotations?.[POD_ANNOTATION] === template.metadata.annotations?.[POD_ANNOTATION],
    ),
  );
  if (!trouble) return finding;
  const isHopeless = finding.reason === 'RolloutFailed' && REASONS[trouble.reason].condition !== 'Stalled';
  return isHopeless ? { ...trouble, reason: finding.reason } : trouble;
}

function withNote(finding: Finding, note: string | undefined): Finding {
  return note && finding.reason === 'Running' ? { ...finding, message: `${finding.message} ${note}` } : finding;
}

function capNote({ resource, replicas = resource.spec.replicas }: WorkloadPass, { cap }: Workload): string | undefined {
  if (!cap || replicas <= cap.replicas) return undefined;
  return `The ${replicas} replicas are capped at ${cap.replicas}, since ${cap.because}.`;
}

async function deploy(pass: WorkloadPass, workload: Workload): Promise<Child[]> {
  const { resource: owner, installation, replicas } = pass;
  const tokens = await ensureTokens(pass, owner.metadata.namespace);
  const missing = missingTokens(workload.assignment.role, tokens);
  if (missing.length > 0) {
    throw new Hindrance(
      'TokenMissing',
      `The Secret ${TOKENS_SECRET} has no ${missing.join(' or ')} token. Add it, or delete the Secret for a new one.`,
    );
  }
  return applyChildren(pass, desiredChildren({ owner, workload, installation, tokens, replicas }));
}

function report({ resource }: WorkloadPass, finding: Finding, children: Child[], accepted?: Workload): Report {
  const { name, generation } = resource.metadata;
  const role = ROLE_OF_KIND[resource.kind];
  const own = deploymentsAmong(children).find(({ metadata }) => metadata.name === childName(role, name));
  const { replicas = 0, readyReplicas = 0 } = own?.status ?? {};
  const selector = selectorText(selectorLabels(role, name));
  const lastGood = accepted ? { generation, workload: encodeWorkload(accepted) } : resource.status?.lastGood;
  return { finding, fields: { desiredReplicas: own?.spec.replicas ?? 0, replicas, readyReplicas, selector, lastGood } };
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
  return report(pass, withNote(finding, capNote(pass, workload)), children, workload);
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
    const { caches, installation, resource } = pass;
    const { namespace } = resource.metadata;
    // They are read first, so that pods roll only for credentials with which publishing has then worked.
    const secrets = installationSecrets(installation).flatMap((name) => caches.secret(namespace, name) ?? []);
    checkPodTemplate(resource, resource.spec.podTemplate ?? {}, installation.allow);
    const prepared = await prepare();
    if (credentialsVersion(caches, installation, namespace) === undefined)
      credentialsOf(caches, installation, namespace);
    return await rollOut(pass, {
      ...prepared,
      podTemplate: resource.spec.podTemplate,
      secretVersions: secretVersions(secrets),
    });
  } catch (error) {
    return keepLastGood(pass, explain(pass, error));
  }
}
