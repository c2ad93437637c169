/** A multipart upload, which holds one part in memory at a time. The object appears only once it is whole. */
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { CompletedPart, S3 } from '@aws-sdk/client-s3';

export const PART_BYTES = 8 * 1024 * 1024;
const MOST_PARTS = 10_000;

async function* partsOf(file: string): AsyncGenerator<Buffer> {
  const { size } = await stat(file);
  const length = Math.max(PART_BYTES, Math.ceil(size / MOST_PARTS));
  for (let start = 0; start < size; start += length) {
    yield await buffer(createReadStream(file, { start, end: start + length - 1 }));
  }
}

export async function uploadInParts(
  s3: S3,
  object: { Bucket: string; Key: string },
  localFile: string,
  abortSignal: AbortSignal | undefined,
): Promise<void> {
  const upload = { ...object, UploadId: (await s3.createMultipartUpload(object, { abortSignal })).UploadId };
  try {
    const Parts: CompletedPart[] = [];
    for await (const Body of partsOf(localFile)) {
      const PartNumber = Parts.length + 1;
      Parts.push({ PartNumber, ETag: (await s3.uploadPart({ ...upload, PartNumber, Body }, { abortSignal })).ETag });
    }
    await s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } }, { abortSignal });
  } catch (error) {
    await s3.abortMultipartUpload(upload).catch(() => undefined);
    throw error;
  }
}
