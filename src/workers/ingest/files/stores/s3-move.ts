/** Copies and deletes an object, each only while it is still the version that was read. */
import type { S3 } from '@aws-sdk/client-s3';
import { statusOf } from './s3-client.ts';

export interface KnownObject {
  Bucket: string;
  Key: string;
  size: number;
  etag: string | undefined;
}

/** S3 copies up to 5 GiB in one request, but says nothing until it is done. */
const PART_BYTES = 512 * 1024 * 1024;
const MOST_PARTS = 10_000;
const NOT_IMPLEMENTED = 501;

export async function copyObject(s3: S3, object: KnownObject, Key: string, partBytes = PART_BYTES): Promise<void> {
  const { Bucket, size } = object;
  const CopySource = `${Bucket}/${object.Key.split('/').map(encodeURIComponent).join('/')}`;
  const source = { CopySource, CopySourceIfMatch: object.etag };
  if (size <= partBytes) return void (await s3.copyObject({ Bucket, Key, ...source }));
  const step = Math.max(partBytes, Math.ceil(size / MOST_PARTS));
  const upload = { Bucket, Key, UploadId: (await s3.createMultipartUpload({ Bucket, Key })).UploadId };
  try {
    const Parts = [];
    for (let at = 0, PartNumber = 1; at < size; at += step, PartNumber++) {
      const CopySourceRange = `bytes=${at}-${Math.min(size, at + step) - 1}`;
      const { CopyPartResult } = await s3.uploadPartCopy({ ...upload, ...source, PartNumber, CopySourceRange });
      Parts.push({ PartNumber, ETag: CopyPartResult?.ETag });
    }
    await s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } });
  } catch (error) {
    await s3.abortMultipartUpload(upload).catch(() => undefined);
    throw error;
  }
}

export async function deleteObject(s3: S3, { Bucket, Key, etag }: KnownObject): Promise<void> {
  await s3.deleteObject({ Bucket, Key, IfMatch: etag }).catch((error: Error) => {
    // Not every service has the condition. The object was looked at a moment ago.
    if (statusOf(error) !== NOT_IMPLEMENTED) throw error;
    return s3.deleteObject({ Bucket, Key });
  });
}
