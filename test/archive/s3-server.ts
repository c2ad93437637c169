/** An S3 server on loopback, behind a proxy that can cut it off. */
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { S3 } from '@aws-sdk/client-s3';
import { buildApp } from 'fauxqs';
import { onTestFinished } from 'vitest';

process.env.AWS_EC2_METADATA_DISABLED = 'true';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

export async function startS3() {
  const app = buildApp({ logger: false });
  await app.listen({ host: '127.0.0.1', port: 0 });
  const sockets = new Set<Socket>();
  let isDown = false;
  const proxy = createServer((client) => {
    if (isDown) return client.destroy();
    const server = connect((app.server.address() as AddressInfo).port, '127.0.0.1');
    for (const socket of [client, server]) {
      sockets.add(socket.setNoDelay());
      socket.on('error', () => undefined).on('close', () => [client, server].forEach((end) => end.destroy()));
    }
    client.pipe(server).pipe(client);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const setDown = (down: boolean) => {
    isDown = down;
    if (down) for (const socket of sockets) socket.destroy();
  };
  onTestFinished(async () => {
    setDown(true);
    proxy.close();
    await app.close();
  });
  const access = {
    endpoint: `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`,
    region: 'us-east-1',
    credentials: { accessKeyId: 'test', secretAccessKey: 'test' },
  };
  const client = new S3({ ...access, forcePathStyle: true });
  await client.createBucket({ Bucket: 'records' }).finally(() => client.destroy());
  return { settings: { s3: { ...access, bucket: 'records', prefix: 'some/prefix/' } }, setDown };
}
