/** A namespace for one test file, driven through kubectl. Requests are made by a pod in it, as a client's would be. */
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, beforeEach, expect, inject } from 'vitest';
import { LOGIN_SECRET, Release, restrictedNamespace, type Values } from './cluster/chart.ts';
import { run, runTool } from './cluster/cluster.ts';
import { LOGINS } from './services/certificates.ts';

const WAIT_SECONDS = 180;
export const EVENTUALLY = { timeout: WAIT_SECONDS * 1000, interval: 500 };

export type Token = 'ingest' | 'read' | 'admin';
export type Row = Record<string, string | number | null>;

export interface Condition {
  type: string;
  status: string;
  reason: string;
  message: string;
  observedGeneration: number;
}

const REQUEST = `
  const [method, url, token] = process.argv.slice(1);
  const body = method === 'POST' ? await (await import('node:stream/consumers')).buffer(process.stdin) : undefined;
  const response = await fetch(url, { method, body, headers: token ? { authorization: 'Bearer ' + token } : {} });
  console.log(JSON.stringify({ status: response.status, body: await response.text() }));`;

function clientPod(claimName?: string): object {
  const { repository, tag, pullPolicy } = inject('cluster').image;
  const container = {
    name: 'client',
    image: `${repository}:${tag}`,
    imagePullPolicy: pullPolicy,
    command: ['sleep', 'infinity'],
    securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
    volumeMounts: claimName ? [{ name: 'claim', mountPath: '/claim' }] : [],
  };
  const spec = {
    containers: [container],
    volumes: claimName ? [{ name: 'claim', persistentVolumeClaim: { claimName } }] : [],
    securityContext: { runAsNonRoot: true, fsGroup: 1000, seccompProfile: { type: 'RuntimeDefault' } },
    terminationGracePeriodSeconds: 1,
  };
  return { apiVersion: 'v1', kind: 'Pod', metadata: { name: 'client' }, spec };
}

function claim(name: string): object {
  const spec = { accessModes: ['ReadWriteOnce'], resources: { requests: { storage: '100Mi' } } };
  return { apiVersion: 'v1', kind: 'PersistentVolumeClaim', metadata: { name }, spec };
}

export class Namespace {
  readonly name = `e2e-${randomBytes(4).toString('hex')}`;
  readonly release: Release;

  constructor(watchesAll = false) {
    this.release = new Release(inject('cluster'), watchesAll ? undefined : this.name);
  }

  kubectl(args: string[], input?: string | Buffer): Promise<string> {
    return runTool(inject('cluster'), 'kubectl', [`--namespace=${this.name}`, ...args], input);
  }

  async apply(...objects: object[]): Promise<void> {
    await this.kubectl(['apply', '--filename=-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items: objects }));
  }

  /** Makes the namespace, with what its pods need to reach the backends. */
  async create(): Promise<void> {
    await this.kubectl(['create', '--filename=-'], restrictedNamespace(this.name));
    await this.kubectl(['wait', '--for=create', 'serviceaccount/default', `--timeout=${WAIT_SECONDS}s`]);
    await this.logInAs(LOGINS[0]);
  }

  async logInAs(login: { username: string; password: string }): Promise<void> {
    const { security } = inject('cluster');
    const stringData = { ...login, 'ca.crt': security?.authority };
    if (security) await this.apply({ apiVersion: 'v1', kind: 'Secret', metadata: { name: LOGIN_SECRET }, stringData });
  }

  /** Signals a pod's process from outside, as the kernel would. It needs the node. */
  async signal(pod: { status: { containerStatuses: { containerID: string }[] } }, signal: string): Promise<void> {
    const id = pod.status.containerStatuses[0]!.containerID.replace('containerd://', '');
    await run([...inject('cluster').node!.ctr, 'tasks', 'kill', `--signal=${signal}`, id]);
  }

  /** The messages of an object's Events of these reasons, oldest first. */
  async events(name: string, ...reasons: string[]): Promise<string[]> {
    const { items } = await this.get(
      'events',
      `--field-selector=involvedObject.name=${name}`,
      '--sort-by=.firstTimestamp',
    );
    return items.filter(({ reason }) => reasons.includes(reason)).map(({ reason, message }) => `${reason}: ${message}`);
  }

  async addClaims(...names: string[]): Promise<void> {
    if (names.length > 0) await this.apply(...names.map(claim));
  }

  async patch(object: string, patch: object): Promise<void> {
    await this.kubectl(['patch', object, '--type=merge', `--patch=${JSON.stringify(patch)}`]);
  }

  async get(...args: string[]) {
    return JSON.parse(await this.kubectl(['get', ...args, '--output=json']));
  }

  /** Such as deployment.apps/usage-serve, sorted. */
  async names(...args: string[]): Promise<string[]> {
    return (await this.kubectl(['get', ...args, '--output=name'])).split('\n').filter(Boolean).sort();
  }

  /** Those that are not stopping. */
  async pods(role: string, name: string) {
    const { items } = await this.get('pods', `--selector=headrace.dev/role=${role},headrace.dev/name=${name}`);
    return items.filter((pod: { metadata: { deletionTimestamp?: string } }) => !pod.metadata.deletionTimestamp);
  }

  /** Without names, every resource. */
  async ready(...objects: string[]): Promise<void> {
    const which = objects.length > 0 ? objects : ['headrace', '--all'];
    await this.kubectl(['wait', '--for=condition=Ready', `--timeout=${WAIT_SECONDS}s`, ...which]);
  }

  /** Waits for the reason at the current generation. Gives the condition that is true, or else Ready. */
  async reaches(object: string, reason: string): Promise<Condition> {
    let found: Condition | undefined;
    const current = async (): Promise<Condition | undefined> => {
      const { metadata, status } = await this.get(object);
      const conditions: Condition[] = status.observedGeneration === metadata.generation ? status.conditions : [];
      return (found = conditions.find(({ status }) => status === 'True') ?? conditions[0]);
    };
    await expect.poll(current, EVENTUALLY).toMatchObject({ reason });
    return found!;
  }

  /** Runs a command in the client pod, which has the project's image. */
  exec(command: string[], input?: string | Buffer): Promise<string> {
    return this.kubectl(['exec', 'client', ...(input === undefined ? [] : ['--stdin']), '--', ...command], input);
  }

  script(source: string, args: string[], input?: string | Buffer): Promise<string> {
    return this.exec(['node', '--input-type=module', '--eval', source, '--', ...args], input);
  }

  async token(key: Token): Promise<string> {
    return atob((await this.get('secret/headrace-tokens')).data[key]);
  }

  /** A POST when there is a body. A Service that refuses to connect is asked again: it routes a moment after Ready. */
  async request(url: string, token: string, body?: string | Buffer): Promise<{ status: number; body: string }> {
    const deadline = Date.now() + EVENTUALLY.timeout;
    for (;;) {
      try {
        return JSON.parse(await this.script(REQUEST, [body === undefined ? 'GET' : 'POST', url, token], body));
      } catch (error) {
        if (!/ECONNREFUSED|ENOTFOUND|CONNECT_TIMEOUT/.test(String(error)) || Date.now() > deadline) throw error;
      }
    }
  }

  async send(source: string, records: string | Buffer): Promise<void> {
    const url = `http://${source}-ingest/v1/sources/${source}/records`;
    const { status, body } = await this.request(url, await this.token('ingest'), records);
    expect(Math.floor(status / 100), body).toBe(2);
  }

  async rows(table: string, query: string): Promise<Row[]> {
    const url = `http://${table}-serve/v1/tables/${table}/rows?${query}`;
    const { status, body } = await this.request(url, await this.token('read'));
    expect(status, body).toBe(200);
    return JSON.parse(body).rows;
  }

  async diagnose(): Promise<string> {
    const reports = [
      ['get', 'headrace,jobs,pods,events', '--output=wide'],
      ['logs', '--selector=headrace.dev/role', '--prefix', '--tail=15'],
      ['logs', ...this.release.pods, '--tail=30'],
    ];
    return (await Promise.all(reports.map((args) => this.kubectl(args).catch(String)))).join('\n');
  }
}

interface NamespaceOptions {
  /** The claim is made, and the client pod has it at /claim. */
  claimName?: string;
  /** Of the release that comes with the namespace. */
  values?: Values;
  /** Whether that is the default install. */
  watchesAll?: boolean;
}

export function useNamespace({ claimName, values, watchesAll }: NamespaceOptions = {}): Namespace {
  const namespace = new Namespace(watchesAll);
  beforeAll(async () => {
    await namespace.create();
    if (claimName) await namespace.addClaims(claimName);
    await namespace.apply(clientPod(claimName));
    await Promise.all([namespace.ready('pod/client'), namespace.release.install(values)]);
  });
  beforeEach(({ onTestFailed }) => onTestFailed(async () => console.error(await namespace.diagnose())));
  afterAll(async () => {
    // The resources go at once, so that their pods make room while the namespace takes its time.
    await namespace.kubectl(['delete', 'headrace', '--all', '--wait=false']);
    await namespace.kubectl(['delete', 'namespace', namespace.name, '--wait=false']);
    await namespace.release.uninstall('--no-hooks');
  });
  return namespace;
}
