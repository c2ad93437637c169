/** An archive under a prefix of an S3 bucket. The SDK is loaded on first use, since most processes never need it. */
import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { S3, S3ClientConfig } from '@aws-sdk/client-s3';
import { messageOf, unavailable } from '../../pipeline/errors.ts';
import type { Archive, S3Settings } from './archive.ts';
import { checkKey, checkPrefix } from './keys.ts';
import { PART_BYTES, uploadInParts } from './s3-parts.ts';

const CONNECT_MILLIS = 5000;
const SILENCE_MILLIS = 30_000;
const DELETIONS_AT_ONCE = 16;

function configOf({ endpoint, region, credentials }: S3Settings): S3ClientConfig {
  return {
    endpoint,
    credentials,
    region: region ?? process.env.AWS_REGION ?? 'us-east-1',
    followRegionRedirects: endpoint === undefined,
    forcePathStyle: endpoint !== undefined,
    // Many other services refuse the SDK's default checksums.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: { connectionTimeout: CONNECT_MILLIS, socketTimeout: SILENCE_MILLIS },
  };
}

export async function connectS3(settings: S3Settings): Promise<S3> {
  // The SDK is pinned, so its notice about what later releases need would only break up the log's JSON lines.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const sdk = await import('@aws-sdk/client-s3');
  return new sdk.S3(configOf(settings));
}

/** The SDK's timeouts end with a response's headers. */
async function save(body: Readable, path: string, signal: AbortSignal | undefined): Promise<void> {
  const silent = setTimeout(() => body.destroy(new Error('a download stopped halfway')), SILENCE_MILLIS);
  try {
    const saved = pipeline(body, createWriteStream(path), { signal });
    body.on('data', () => silent.refresh());
    await saved;
  } catch (error) {
    await rm(path, { force: true });
    throw error;
  } finally {
    clearTimeout(silent);
  }
}

export class S3Archive implements Archive {
  readonly directory = undefined;
  private readonly settings: S3Settings;
  private readonly prefix: string;
  private client: Promise<S3> | undefined;

  constructor(settings: S3Settings) {
    this.settings = settings;
    this.prefix = (settings.prefix ?? '')
      .split('/')
      .flatMap((part) => (part ? [`${part}/`] : []))
      .join('');
  }

  get s3(): S3Settings {
    return { ...this.settings, prefix: this.prefix };
  }

  async put(key: string, localFile: string, abortSignal?: AbortSignal): Promise<void> {
    const object = this.objectOf(key);
    await this.use(async (s3) => {
      if ((await stat(localFile)).size > PART_BYTES) return uploadInParts(s3, object, localFile, abortSignal);
      // The SDK can send a buffer again, but not a stream.
      await s3.putObject({ ...object, Body: await readFile(localFile) }, { abortSignal });
    }, abortSignal);
  }

  async fetch(key: string, scratch: string, abortSignal?: AbortSignal): Promise<string | undefined> {
    const object = this.objectOf(key);
    return this.use(async (s3) => {
      const found = await s3.getObject(object, { abortSignal }).catch((error: Error) => {
        if (error.name !== 'NoSuchKey') throw error;
      });
      if (!found) return undefined;
      const path = join(scratch, randomUUID());
      await save(found.Body as Readable, path, abortSignal);
      return path;
    }, abortSignal);
  }

  async *list(prefix: string): AsyncIterable<string> {
    const folder = { Bucket: this.settings.bucket, Prefix: this.prefix + checkPrefix(prefix) };
    let ContinuationToken: string | undefined;
    do {
      const page = await this.use((s3) => s3.listObjectsV2({ ...folder, ContinuationToken }));
      for (const { Key = '/' } of page.Contents ?? []) if (!Key.endsWith('/')) yield Key.slice(this.prefix.length);
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
  }

  /** One request a key: the request for many needs a checksum on which services disagree. */
  async delete(keys: string[]): Promise<void> {
    const objects = keys.map((key) => this.objectOf(key));
    while (objects.length > 0) {
      await this.use((s3) => Promise.all(objects.splice(0, DELETIONS_AT_ONCE).map((one) => s3.deleteObject(one))));
    }
  }

  close(): void {
    this.client?.then(
      (s3) => s3.destroy(),
      () => undefined,
    );
  }

  private objectOf(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.settings.bucket, Key: this.prefix + checkKey(key) };
  }

  private async use<T>(work: (s3: S3) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const s3 = await (this.client ??= connectS3(this.settings));
    return work(s3).catch((error: NodeJS.ErrnoException) => {
      signal?.throwIfAborted();
      const cause = new Error(messageOf(error) || (error.code ?? error.name), { cause: error });
      throw unavailable(`The S3 bucket ${this.settings.bucket}`, cause);
    });
  }
}
