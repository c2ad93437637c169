/**
 * A place for whole files: a folder, or a prefix of an S3 bucket. It holds a namespace's archive, or a view's export.
 * Keys are relative paths with forward slashes. An outage or a full disk rejects with `backend-unavailable`.
 */

export interface S3Settings {
  bucket: string;
  prefix?: string;
  /** For a service other than AWS. */
  endpoint?: string;
  region?: string;
  /** Left out, the AWS SDK finds them, as in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. */
  credentials?: { accessKeyId: string; secretAccessKey: string };
}

export type ArchiveSettings = { directory: string } | { s3: S3Settings };

export interface Archive {
  /** The local folder that holds the files, if there is one. */
  readonly directory: string | undefined;
  /** Else the bucket, with a prefix that is empty or ends with a slash. */
  readonly s3?: S3Settings;
  /** Durable on return. A reader sees the former file or the whole new one, never a part. */
  put(key: string, localFile: string, signal?: AbortSignal): Promise<void>;
  /** A local path to read: the file itself, or a copy that it makes in `scratch`. Undefined if there is no such key. */
  fetch(key: string, scratch: string, signal?: AbortSignal): Promise<string | undefined>;
  /** Every key under a prefix that ends with a slash. */
  list(prefix: string): AsyncIterable<string>;
  /** A key that is not there is no error. */
  delete(keys: string[]): Promise<void>;
  close(): void;
}
