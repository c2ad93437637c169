import { expect, test } from 'vitest';
import type { IngestSourceSpec } from '../crds/ingest-source.ts';
import { inputFaults } from './source-input.ts';

const sftp = { host: 'smsc.example', port: 22, username: 'u', secretName: 's', hostKeys: [`SHA256:${'A'.repeat(43)}`] };
const KEY = `ssh-ed25519 ${Buffer.from(`\0\0\0\x0bssh-ed25519\0\0\0 ${'k'.repeat(32)}`).toString('base64')}`;
const faultsOf = (spec: object) =>
  inputFaults({ format: { type: 'json' }, ...spec } as IngestSourceSpec).map(
    ({ path, message }) => `${path.join('.')}: ${message}`,
  );

test.each([
  {
    files: {
      sftp: { ...sftp, host: '2001:db8::1', hostKeys: [KEY, `${KEY} a comment`, `smsc.example,192.0.2.1 ${KEY}`] },
    },
  },
  { files: { s3: { bucket: 'b', prefix: 'in' }, moveTo: '../done', schedule: '@hourly', timeZone: 'Asia/Tokyo' } },
  { kafka: { topic: 'acme.headrace.input' } },
  { kafka: { topic: 't', copy: true }, format: { type: 'post' } },
  { kafka: { topic: 't' }, format: { type: 'delimited' }, fields: [{ index: 0 }] },
  { social: { service: 'bluesky', endpoint: 'wss://jetstream.example/subscribe' } },
])('%j is sound', (spec) => {
  expect(faultsOf(spec)).toEqual([]);
});

test.each([
  [{ files: { sftp: { ...sftp, hostKeys: ['ssh-ed25519 AAAA'] } } }, 'hostKeys.0: this is no host key'],
  [{ files: { sftp: { ...sftp, hostKeys: [`@revoked ${KEY}`] } } }, 'hostKeys.0: this is no host key'],
  [{ files: { sftp: { ...sftp, host: 'smsc.example:2222' } } }, 'host: give the name alone'],
  [{ files: { s3: { bucket: 's3://b/in' } } }, 'bucket: give the name alone'],
  [{ files: { s3: { bucket: 'b', endpoint: 'minio:9000' } } }, 'endpoint: give a URL that starts with https://'],
  [{ files: { s3: { bucket: 'b', endpoint: 'https://me:pw@minio.example' } } }, 'Those go in a Secret'],
  [{ files: { s3: { bucket: 'b' }, moveTo: '../done' } }, 'leads out of the bucket'],
  [{ files: { sftp: { ...sftp, path: 'a/in' }, moveTo: '../in/' } }, 'neither is the watched one nor holds it'],
  [{ files: { sftp, schedule: '61 * * * *' } }, 'schedule: "61" is not a valid minute'],
  [{ kafka: { topic: 'headrace.other.records.calls' } }, 'no source may read'],
  [{ kafka: { topic: 'primary.headrace.other.records.calls', copy: true } }, 'no source may read'],
  [{ kafka: { topic: '__consumer_offsets' } }, 'no source may read'],
  [{ kafka: { topic: 't' }, format: { type: 'post' } }, 'cannot be read in place. Set copy: true'],
  [{ kafka: { topic: 't' }, format: { type: 'avro' } }, 'or give format.schema or kafka.schemaRegistry'],
  [{ kafka: { topic: 't' }, format: { type: 'delimited' }, fields: [{}] }, 'a message has no header'],
  [{ kafka: { topic: 't', schemaRegistry: { url: 'https://registry.example' } } }, 'only for avro'],
  [{ social: { service: 'bluesky', endpoint: 'https://jetstream.example' } }, 'starts with wss://'],
  [{ social: { service: 'x' }, format: { type: 'delimited' } }, 'read as post or json'],
])('%j is refused', (spec, words) => {
  expect(faultsOf(spec)).toEqual([expect.stringContaining(words)]);
});
