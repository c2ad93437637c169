import type { S3 } from '@aws-sdk/client-s3';
import { describe, expect, it, vi } from 'vitest';
import { remoteFileSource, sourceAt, storeAt } from '../../../../../test/ingest/file-source.ts';
import { bucketPlace } from '../../../../../test/ingest/places.ts';
import { csv, embeddedBackends } from '../../../../../test/ingest/rig.ts';
import { copyObject } from './s3-move.ts';

const backends = embeddedBackends();
const Bucket = 'records';

describe('a bucket', () => remoteFileSource(backends, bucketPlace));

it('lists every page, and neither a glance nor a folder of moved files costs a page for each thousand', async () => {
  const place = await bucketPlace();
  const names = Array.from({ length: 2100 }, (_, at) => `${String(at).padStart(4, '0')}.csv`);
  for (let at = 0; at < names.length; at += 50) {
    await Promise.all(names.slice(at, at + 50).map((name) => place.put(`in/done/${name}`, 'x')));
  }
  await place.put('in/z.csv', 'x');
  async function cost(find: () => Promise<{ path: string }[]>) {
    const before = place.proxy!.received;
    return { paths: (await find()).map(({ path }) => path), bytes: place.proxy!.received - before };
  }
  const [leaving, moving] = [await storeAt(place), await storeAt(place, { moveTo: 'done' })];
  const all = await cost(() => leaving.find('sweep'));
  expect(all.paths).toEqual([...names.map((name) => `done/${name}`), 'z.csv']);
  expect(await cost(() => moving.find('sweep'))).toSatisfy(
    ({ paths, bytes }) => `${paths}` === 'z.csv' && bytes < all.bytes / 2,
  );
  await place.put('in/done/2100.csv', 'x');
  const glance = await cost(() => leaving.find('glance'));
  expect(glance.paths).toEqual(['done/2100.csv']);
  expect(glance.bytes).toBeLessThan(all.bytes / 100);
});

it('reads an upload in parts only once it is complete, and a replacement of the same size and time', async () => {
  const source = await sourceAt(backends, await bucketPlace());
  const object = { Bucket, Key: 'in/a.csv' };
  const upload = { ...object, UploadId: (await source.client.createMultipartUpload(object)).UploadId };
  const { ETag } = await source.client.uploadPart({ ...upload, PartNumber: 1, Body: csv(['a,1']) });
  expect(await source.once()).toEqual({ files: 0, records: 0, held: [] });
  await source.client.completeMultipartUpload({ ...upload, MultipartUpload: { Parts: [{ PartNumber: 1, ETag }] } });
  await source.once();
  await source.put('in/a.csv', csv(['b,2']));
  await source.once();
  expect(await source.sound()).toEqual(['a,1', 'b,2']);
});

// The test server has no UploadPartCopy.
it('copies a large object in ranges that cover it exactly', async () => {
  const s3 = {
    createMultipartUpload: async () => ({ UploadId: 'u' }),
    uploadPartCopy: async ({ CopySourceRange }: { CopySourceRange: string }) => ({
      CopyPartResult: { ETag: CopySourceRange },
    }),
    completeMultipartUpload: vi.fn(),
  };
  await copyObject(s3 as unknown as S3, { Bucket, Key: 'in/a', size: 25, etag: '"e"' }, 'b', 10);
  const Parts = ['bytes=0-9', 'bytes=10-19', 'bytes=20-24'].map((ETag, at) => ({ PartNumber: at + 1, ETag }));
  expect(s3.completeMultipartUpload).toHaveBeenCalledWith({
    Bucket,
    Key: 'b',
    UploadId: 'u',
    MultipartUpload: { Parts },
  });
});

it('says that a bucket does not exist', async () => {
  const place = await bucketPlace();
  const source = await sourceAt(backends, place, { s3: { ...place.files.s3!, bucket: 'other' } });
  expect((await source.once()).held).toEqual([{ path: './', reason: expect.stringContaining('other does not exist') }]);
});
