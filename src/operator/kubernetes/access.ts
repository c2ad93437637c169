/** The address of the API server, and the credentials for it. */
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { RequestOptions } from 'node:https';
import { isIPv6 } from 'node:net';

/** The part of the client library's KubeConfig that requests need. */
export interface Access {
  getCurrentCluster(): { server: string; proxyUrl?: string } | null;
  applyToHTTPSOptions(options: RequestOptions): Promise<void>;
}

const ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';

function podAccess(host: string, port: string): Access {
  return {
    getCurrentCluster: () => ({ server: `https://${isIPv6(host) ? `[${host}]` : host}:${port}` }),
    // Both are read each time, since the kubelet replaces them.
    async applyToHTTPSOptions(options) {
      const [token, ca] = await Promise.all(['token', 'ca.crt'].map((file) => readFile(`${ACCOUNT}/${file}`, 'utf8')));
      Object.assign(options, { ca, headers: { ...options.headers, authorization: `Bearer ${token?.trim()}` } });
    },
  };
}

/** The pod's own account, or else the kubeconfig. The library that reads one takes 60 MB, which a pod is spared. */
export async function findAccess(): Promise<Access> {
  const { KUBECONFIG: file, KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = process.env;
  if (!file && host && port && existsSync(`${ACCOUNT}/token`)) return podAccess(host, port);
  const config = new (await import('@kubernetes/client-node')).KubeConfig();
  config.loadFromDefault();
  return config;
}
