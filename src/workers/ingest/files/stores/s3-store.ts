/** The objects under a prefix of a bucket. An upload shows only once it is whole, and an ETag tells versions apart. */
import { posix } from 'node:path';
import type { Readable } from 'node:stream';
import type { ListObjectsV2Request } from '@aws-sdk/client-s3';
import type { Bucket } from '../../../../crds/source-inputs.ts';
import { hasCode, messageOf } from '../../../../pipeline/errors.ts';
import type { Secrets } from '../../../secrets.ts';
import type { Bytes } from '../../formats/reader.ts';
import { changing, refused, unreachable, type FileStore, type Search } from '../file-store.ts';
import { problemAt, ROOT, sightingOf, type FileFilter, type FileStats, type Sighting } from '../listing.ts';
import { BucketClient, chunksOf } from './s3-client.ts';
import { copyObject, deleteObject, type KnownObject } from './s3-move.ts';

type Range = Pick<ListObjectsV2Request, 'Prefix' | 'Delimiter' | 'StartAfter' | 'ContinuationToken'>;

const MOST_ACTIVE_FOLDERS = 16;
const LAST_CHARACTER = '\u{10ffff}';

/** Some services list times in milliseconds, but give only seconds for one object. */
function statsOf(size = 0, { LastModified, ETag }: { LastModified?: Date; ETag?: string }): FileStats {
  const modified = Math.floor((LastModified?.getTime() ?? 0) / 1000) * 1000;
  return { size, modified, changed: 0, version: ETag?.replace(/^W\/|"/g, '') };
}

function isAfter(key: string, other: string): boolean {
  return Buffer.compare(Buffer.from(key), Buffer.from(other)) > 0;
}

export class S3Store implements FileStore {
  readonly name: string;
  readonly #client: BucketClient;
  readonly #bucket: string;
  readonly #prefix: string;
  readonly #filter: FileFilter;
  /** Each folder's last key, and when it was last written to. Most producers' names sort by time. */
  #folders = new Map<string, { last: string; modified: number }>();

  constructor(settings: Bucket, secrets: Secrets, filter: FileFilter) {
    this.#client = new BucketClient(settings, secrets);
    this.#bucket = settings.bucket;
    this.#prefix = (settings.prefix ?? '').replace(/^\/+|\/+$/g, '').replace(/.$/s, '$&/');
    this.#filter = filter;
    this.name = `s3://${this.#bucket}/${this.#prefix}`;
  }

  async sweep(search: Search): Promise<void> {
    await this.#list({ Prefix: this.#prefix }, search);
    this.#folders = new Map(this.#latestFolders(4 * MOST_ACTIVE_FOLDERS));
  }

  async glance(search: Search): Promise<void> {
    const keys = [...this.#folders.values()].map(({ last }) => last);
    const StartAfter = keys.reduce<string | undefined>((a, b) => (a !== undefined && isAfter(a, b) ? a : b), undefined);
    const ranges = this.#latestFolders(MOST_ACTIVE_FOLDERS)
      .filter(([, { last }]) => last !== StartAfter)
      .map(([Prefix, { last }]): Range => ({ Prefix, Delimiter: '/', StartAfter: last }));
    await Promise.all([...ranges, { Prefix: this.#prefix, StartAfter }].map((range) => this.#list(range, search)));
  }

  async look(file: Sighting): Promise<Sighting | undefined> {
    const stats = await this.#head(file.location);
    return stats && { ...file, ...stats };
  }

  async *read(file: Sighting, from: number, abortSignal: AbortSignal): Bytes {
    if (from >= file.size) return;
    const { Bucket, Key, etag } = this.#objectOf(file);
    const request = { Bucket, Key, IfMatch: etag, Range: from > 0 ? `bytes=${from}-` : undefined };
    const answer = await this.#client.use((s3) => s3.getObject(request, { abortSignal }));
    const body = answer.Body as Readable;
    try {
      // Not every service heeds the condition or the range.
      if (statsOf(0, answer).version !== file.version) throw changing();
      if (from > 0 && !answer.ContentRange?.startsWith(`bytes ${from}-`)) throw refused('the service ignores ranges.');
      for await (const chunk of chunksOf(body)) {
        from += chunk.length;
        yield chunk;
      }
      if (from < file.size) throw unreachable(this.name, 'a download ended early');
    } catch (error) {
      throw this.#client.explain(error);
    } finally {
      if (!body.readableEnded) body.destroy();
    }
  }

  remove(file: Sighting): Promise<void> {
    return this.#client.use((s3) => deleteObject(s3, this.#objectOf(file)));
  }

  async move(file: Sighting, path: string): Promise<boolean> {
    const target = posix.join(this.#prefix, path);
    const there = await this.#head(target);
    // The same content is there if a move was cut short between its two steps.
    if (there && (there.version === undefined || there.version !== file.version)) return false;
    if (!there) await this.#client.use((s3) => copyObject(s3, this.#objectOf(file), target));
    await this.remove(file);
    return true;
  }

  close(): void {
    this.#client.close();
  }

  #objectOf({ location, size, version }: Sighting): KnownObject {
    return { Bucket: this.#bucket, Key: location, size, etag: version && `"${version}"` };
  }

  async #head(Key: string): Promise<FileStats | undefined> {
    try {
      const answer = await this.#client.use((s3) => s3.headObject({ Bucket: this.#bucket, Key }));
      return statsOf(answer.ContentLength, answer);
    } catch (error) {
      if (!hasCode(error, 'file-changing')) throw error;
      return undefined;
    }
  }

  #latestFolders(count: number): [string, { last: string; modified: number }][] {
    return [...this.#folders].sort(([, a], [, b]) => b.modified - a.modified).slice(0, count);
  }

  async #list(first: Range, search: Search): Promise<void> {
    const options = { abortSignal: search.signal };
    try {
      for (let range: Range | undefined = first; range;) {
        const request: ListObjectsV2Request = { Bucket: this.#bucket, ...range };
        const page = await this.#client.use((s3) => s3.listObjectsV2(request, options));
        for (const object of page.Contents ?? []) this.#sight(object.Key ?? '/', statsOf(object.Size, object), search);
        const next: Range = this.#skipPast(page.Contents?.at(-1)?.Key, range) ?? {
          ContinuationToken: page.NextContinuationToken,
        };
        range = page.NextContinuationToken ? { Prefix: first.Prefix, Delimiter: first.Delimiter, ...next } : undefined;
      }
    } catch (error) {
      const why = hasCode(error, 'file-changing') ? 'the service answers 404. Check the endpoint.' : messageOf(error);
      if (!search.signal.aborted) search.found(problemAt(ROOT, this.#prefix, `${this.name} cannot be listed: ${why}`));
    }
  }

  /** Jumps over the rest of a folder that is not read, such as the one that finished files are moved to. */
  #skipPast(key: string | undefined, { StartAfter: former }: Range): Range | undefined {
    const path = key?.slice(this.#prefix.length) ?? '';
    const folders = [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index + 1));
    const skipped = folders.find((folder) => !this.#filter.enters(folder));
    const StartAfter = `${this.#prefix}${skipped}${LAST_CHARACTER}`;
    return skipped === undefined || StartAfter === former ? undefined : { StartAfter };
  }

  #sight(key: string, stats: FileStats, search: Search): void {
    const relative = key.slice(this.#prefix.length);
    if (key.endsWith('/') || !this.#filter.accepts(relative)) return;
    const folder = key.slice(0, key.lastIndexOf('/') + 1);
    const { last = key, modified = 0 } = this.#folders.get(folder) ?? {};
    this.#folders.set(folder, { last: last > key ? last : key, modified: Math.max(modified, stats.modified) });
    // An absolute path would pass for a file that was given by name.
    const path = relative.startsWith('/') ? `.${relative}` : relative;
    if (search.wants(path)) search.found(sightingOf(path, key, stats));
  }
}
