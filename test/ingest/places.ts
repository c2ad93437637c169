/** The places that files are delivered to, as a test fills and inspects them without Headrace's own clients. */
import { randomUUID } from 'node:crypto';
import { mkdir, mkdtemp, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { paginateListObjectsV2, S3 } from '@aws-sdk/client-s3';
import { onTestFinished } from 'vitest';
import type { Files } from '../../src/crds/source-inputs.ts';
import { startS3 } from '../archive/s3-server.ts';
import { cuttingProxy } from './cutting-proxy.ts';
import type { startOpenSsh } from './openssh.ts';

/** Paths are from a root in which the source watches `in`. */
export interface Place {
  files: Files;
  directory?: string;
  /** The contents of the Secret `login`. */
  secret?: Record<string, string>;
  proxy?: Awaited<ReturnType<typeof cuttingProxy>>;
  put(path: string, content: string | Buffer): Promise<void>;
  contents(): Promise<Record<string, string>>;
}

async function onDisk(root: string): Promise<Pick<Place, 'put' | 'contents'>> {
  await mkdir(join(root, 'in'), { recursive: true });
  onTestFinished(() => rm(root, { recursive: true, force: true }));
  return {
    async put(path, content) {
      const [file, temporary] = [join(root, path), join(root, `.${randomUUID()}`)];
      await mkdir(dirname(file), { recursive: true });
      await writeFile(temporary, content);
      await rename(temporary, file);
    },
    async contents() {
      const found: Record<string, string> = {};
      for (const path of await readdir(root, { recursive: true })) {
        if ((await stat(join(root, path))).isFile()) found[path] = await readFile(join(root, path), 'latin1');
      }
      return found;
    },
  };
}

export async function folderPlace(): Promise<Place> {
  const root = await mkdtemp(join(tmpdir(), 'headrace-place-'));
  return { ...(await onDisk(root)), directory: join(root, 'in'), files: { directory: { path: 'in' }, settle: '10ms' } };
}

export async function sftpPlace(server: Awaited<ReturnType<typeof startOpenSsh>>): Promise<Place & { root: string }> {
  const [name, proxy] = [randomUUID(), await cuttingProxy(server.port)];
  const { username, hostKeys, logins } = server;
  const login = { username, secretName: 'login', hostKeys: [hostKeys.ed25519.publicKey] };
  const files = {
    sftp: { host: '127.0.0.1', port: proxy.port, path: `${name}/in`, ...login },
    settle: '10ms',
    poll: '50ms',
  };
  const root = join(server.home, name);
  return { ...(await onDisk(root)), files, secret: logins.key, proxy, root };
}

export async function bucketPlace(): Promise<Place & { client: S3 }> {
  const { bucket: Bucket, endpoint, region, credentials } = (await startS3()).settings.s3;
  const client = new S3({ endpoint, region, credentials, forcePathStyle: true });
  const proxy = await cuttingProxy(Number(new URL(endpoint).port));
  onTestFinished(() => client.destroy());
  const s3 = { bucket: Bucket, prefix: 'in', endpoint: `http://127.0.0.1:${proxy.port}`, region, secretName: 'login' };
  return {
    ...{ client, proxy, files: { s3, poll: '50ms' } },
    secret: { AWS_ACCESS_KEY_ID: credentials.accessKeyId, AWS_SECRET_ACCESS_KEY: `${credentials.secretAccessKey}\n` },
    put: async (Key, Body) => void (await client.putObject({ Bucket, Key, Body })),
    async contents() {
      const found: Record<string, string> = {};
      for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket })) {
        for (const { Key } of Contents)
          found[Key!] = await (await client.getObject({ Bucket, Key })).Body!.transformToString('latin1');
      }
      return found;
    },
  };
}
