/** An S3 server in a namespace's client pod, at http://s3:9000. It is bundled, since the image has no test packages. */
import { build } from 'esbuild';
import { expect } from 'vitest';
import { REPOSITORY } from './cluster/cluster.ts';
import { EVENTUALLY, type Namespace } from './namespace.ts';

const SERVER = `
  import { buildApp } from 'fauxqs';
  await buildApp({ logger: false }).listen({ host: process.argv[2], port: Number(process.argv[3]) });`;

const REQUEST = `
  const [method, url] = process.argv.slice(1);
  const body = method === 'PUT' ? await (await import('node:stream/consumers')).buffer(process.stdin) : undefined;
  const response = await fetch(url, { method, body, headers: { 'content-type': 'application/octet-stream' } });
  if (!response.ok) throw new Error(response.status + ' ' + (await response.text()));
  console.log(Buffer.from(await response.arrayBuffer()).toString('base64'));`;

export async function bundledServer(): Promise<string> {
  const { outputFiles } = await build({
    stdin: { contents: SERVER, resolveDir: REPOSITORY },
    banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url);" },
    bundle: true,
    platform: 'node',
    format: 'esm',
    write: false,
  });
  return outputFiles[0]!.text;
}

/** It checks no signature, so any credentials will do. Paths are BUCKET/KEY. */
export async function startS3Service(namespace: Namespace, buckets: string[]) {
  const request = async (method: string, path: string, body?: Buffer): Promise<Buffer> =>
    Buffer.from(await namespace.script(REQUEST, [method, `http://127.0.0.1:9000/${path}`], body), 'base64');
  await namespace.exec(['sh', '-c', 'cat > /tmp/s3.mjs'], await bundledServer());
  await namespace.exec(['sh', '-c', 'setsid node /tmp/s3.mjs 0.0.0.0 9000 < /dev/null > /tmp/s3.log 2>&1 &']);
  await namespace.kubectl(['label', 'pod/client', 'serves=s3']);
  const spec = { selector: { serves: 's3' }, ports: [{ port: 9000 }] };
  await namespace.apply({ apiVersion: 'v1', kind: 'Service', metadata: { name: 's3' }, spec });
  for (const bucket of buckets)
    await expect.poll(() => request('PUT', bucket, Buffer.alloc(0)), EVENTUALLY).toBeDefined();
  return {
    put: (path: string, body: Buffer) => request('PUT', path, body),
    get: (path: string) => request('GET', path),
  };
}
