/** What a `podTemplate` may ask for. Without this, whoever may write a resource would have the operator's own powers. */
import { describeProblem, type Path } from '../../crds/problem.ts';
import type { PodTemplate } from '../../crds/workload.ts';
import { Hindrance } from '../findings.ts';
import type { LiveResource } from '../kubernetes/objects.ts';

/** What the chart allows beyond the restricted Pod Security level and the default service account. */
export interface PodPolicy {
  serviceAccounts?: string[];
  hostPath?: boolean;
  privileged?: boolean;
}

type Volume = Record<string, unknown> & { projected?: { sources?: unknown } };
type Breach = [path: Path, what: string, value: keyof PodPolicy];

/** Those of the restricted level. Any other reaches the node or its network. */
const SAFE_VOLUMES = [
  'configMap',
  'csi',
  'downwardAPI',
  'emptyDir',
  'ephemeral',
  'persistentVolumeClaim',
  'projected',
  'secret',
];
const SAFE_PROJECTIONS = ['configMap', 'downwardAPI', 'secret', 'clusterTrustBundle'];

function projectsIdentity({ projected }: Volume): boolean {
  const sources: unknown[] = Array.isArray(projected?.sources) ? projected.sources : [];
  return sources.some((source) => Object.keys(source ?? {}).some((type) => !SAFE_PROJECTIONS.includes(type)));
}

function volumeBreaches(volume: Volume, at: number, { serviceAccountName }: PodTemplate): Breach[] {
  const types = Object.keys(volume).filter((type) => type !== 'name' && !SAFE_VOLUMES.includes(type));
  const breaches = types.map((type): Breach => [['volumes', at, type], `a volume of type ${type}`, 'hostPath']);
  // With an account that the chart has allowed, its token is the point.
  if (serviceAccountName || !projectsIdentity(volume)) return breaches;
  return [...breaches, [['volumes', at, 'projected'], "the default service account's token", 'serviceAccounts']];
}

function breachesOf(template: PodTemplate, policy: PodPolicy): Breach[] {
  const { serviceAccountName: account, securityContext, containerSecurityContext, priorityClassName } = template;
  const asked: (Breach | false)[] = [
    !!account &&
      !policy.serviceAccounts?.includes(account) && [
        ['serviceAccountName'],
        `the service account ${account}`,
        'serviceAccounts',
      ],
    securityContext?.runAsUser === 0 && [['securityContext', 'runAsUser'], 'running as root', 'privileged'],
    !!containerSecurityContext && [['containerSecurityContext'], 'another security context', 'privileged'],
    !!priorityClassName?.startsWith('system-') && [['priorityClassName'], 'a priority of the system', 'privileged'],
    ...(template.volumes ?? []).flatMap((volume, at) => volumeBreaches(volume, at, template)),
  ];
  return asked.filter((breach) => breach !== false).filter(([, , value]) => policy[value] !== true);
}

export function checkPodTemplate(
  { kind, metadata }: LiveResource,
  template: PodTemplate,
  policy: PodPolicy = {},
): void {
  const problems = breachesOf(template, policy).map(([path, what, value]) =>
    describeProblem({
      kind,
      name: metadata.name,
      path: ['spec', 'podTemplate', ...path],
      message: `this installation does not allow ${what}. Remove it, or ask for the chart's value allow.${value}.`,
    }),
  );
  if (problems.length > 0) throw new Hindrance('NotAllowed', problems.join('\n'));
}
