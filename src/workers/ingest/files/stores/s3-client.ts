/** Reaches a source's bucket, and puts S3's failures in the words of a file store. */
import type { Readable } from 'node:stream';
import type { S3, S3ServiceException } from '@aws-sdk/client-s3';
import { connectS3 } from '../../../../backends/archive/s3.ts';
import type { Bucket } from '../../../../crds/source-inputs.ts';
import { HeadraceError } from '../../../../pipeline/errors.ts';
import type { Secrets } from '../../../secrets.ts';
import type { Bytes } from '../../formats/reader.ts';
import { changing, refused, shutOut, unreachable } from '../file-store.ts';

const SILENCE_MILLIS = 30_000;
const [NOT_FOUND, TIMED_OUT, CONFLICT, CONDITION_FAILED, OUT_OF_RANGE, SLOW_DOWN] = [404, 408, 409, 412, 416, 429];

export function statusOf(error: unknown): number | undefined {
  return (error as Partial<S3ServiceException> | undefined)?.$metadata?.httpStatusCode;
}

async function connect({ secretName, ...bucket }: Bucket, secrets: Secrets): Promise<S3> {
  if (secretName === undefined) return connectS3(bucket);
  const credentials = {
    accessKeyId: (await secrets.require(secretName, 'AWS_ACCESS_KEY_ID')).trim(),
    secretAccessKey: (await secrets.require(secretName, 'AWS_SECRET_ACCESS_KEY')).trim(),
    sessionToken: (await secrets.find(secretName, 'AWS_SESSION_TOKEN'))?.trim(),
  };
  return connectS3({ ...bucket, credentials });
}

/** The SDK's timeouts end with a response's headers. Only the time spent waiting for the server counts here. */
export async function* chunksOf(body: Readable): Bytes {
  const watch = (): NodeJS.Timeout =>
    setTimeout(() => body.destroy(new Error('a download stopped halfway')), SILENCE_MILLIS);
  let silent = watch();
  try {
    for await (const chunk of body as Bytes) {
      clearTimeout(silent);
      yield chunk;
      silent = watch();
    }
  } finally {
    clearTimeout(silent);
  }
}

export class BucketClient {
  readonly #settings: Bucket;
  readonly #secrets: Secrets;
  #client: Promise<S3> | undefined;

  constructor(settings: Bucket, secrets: Secrets) {
    this.#settings = settings;
    this.#secrets = secrets;
  }

  async use<T>(work: (s3: S3) => Promise<T>): Promise<T> {
    const s3 = await (this.#client ??= connect(this.#settings, this.#secrets)).catch((error: Error) => {
      this.#client = undefined;
      throw error;
    });
    return work(s3).catch((error: unknown) => Promise.reject(this.explain(error)));
  }

  explain(error: unknown): HeadraceError {
    if (error instanceof HeadraceError) return error;
    const { bucket } = this.#settings;
    const [status = 0, { name, message }] = [statusOf(error), error as Error];
    if (name === 'NoSuchBucket') return shutOut(`The bucket ${bucket} does not exist.`);
    if (name === 'CredentialsProviderError')
      return shutOut(`There are no credentials for the bucket ${bucket}. Give a secretName.`);
    if ([NOT_FOUND, CONFLICT, CONDITION_FAILED, OUT_OF_RANGE].includes(status)) return changing();
    const isLasting = status >= 300 && status < 500 && status !== TIMED_OUT && status !== SLOW_DOWN;
    return isLasting ? refused(`S3 answers ${status} ${name}: ${message}`) : unreachable(`the bucket ${bucket}`, error);
  }

  close(): void {
    this.#client?.then(
      (s3) => s3.destroy(),
      () => undefined,
    );
  }
}
