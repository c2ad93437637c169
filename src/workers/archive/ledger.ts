/**
 * One archiver's hold on a source's manifest.
 *
 * Files are stored first, then the manifest that lists them, and then one compare-and-set makes it current. Nothing
 * counts before that, and a rival that got there first makes it fail. After any failure, open another ledger.
 */
import { readFile, writeFile } from 'node:fs/promises';
import type { Archive } from '../../backends/archive/archive.ts';
import { advanceArchiveHead, readArchiveHead, type ManifestSummary } from '../../backends/catalog/archive-head.ts';
import { oldestPinnedVersion } from '../../backends/catalog/archive-pins.ts';
import { fenced } from '../../backends/log/errors.ts';
import type { Store } from '../../backends/store/store.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { newManifestKey, publishedManifestKey } from './layout.ts';
import { checkPresent, loadManifest, MANIFEST_FORMAT, summaryOf, type Manifest } from './manifest.ts';
import type { Scratch } from './scratch.ts';
import { storeFile } from './stored-files.ts';
import { orphansAmong } from './upkeep.ts';

export interface LedgerParts {
  store: Store;
  archive: Archive;
  source: string;
  scratch: Scratch;
}

export type ManifestContent = Omit<Manifest, 'format' | 'version' | 'replaced'>;

/** 0 if there is none, or it is unreadable: it is only a copy, and will be written again. */
async function publishedVersion({ archive, source, scratch }: LedgerParts): Promise<number> {
  const path = await archive.fetch(publishedManifestKey(source), scratch.directory);
  if (path === undefined) return 0;
  const version = /"version":(\d+)/.exec(await readFile(path, 'utf8'))?.[1];
  await scratch.discard(path);
  return Number(version ?? 0);
}

export class Ledger {
  readonly parts: LedgerParts;
  private current: { manifest: Manifest; summary: ManifestSummary } | undefined;
  private deleted = new Set<string>();

  private constructor(parts: LedgerParts) {
    this.parts = parts;
  }

  static async open(parts: LedgerParts): Promise<Ledger> {
    const { store, archive, source, scratch } = parts;
    const published = await publishedVersion(parts);
    const summary = (await readArchiveHead(store, source))?.current;
    // To go on would be to take all that the store has forgotten for orphans, and delete it.
    if (published > (summary?.version ?? 0)) {
      throw new HeadraceError(
        'archive-foreign',
        `The archive has version ${published} of ${publishedManifestKey(source)}, which the store does not know: the ` +
          `store is another one, or older. Bring back the store that wrote it, or move the folder ${source} away.`,
      );
    }
    const ledger = new Ledger(parts);
    if (!summary) return ledger;
    const manifest = await ledger.unlessOvertaken(summary, loadManifest(archive, source, summary, scratch));
    ledger.current = { manifest, summary };
    return ledger;
  }

  get manifest(): Manifest | undefined {
    return this.current?.manifest;
  }

  get nextVersion(): number {
    return (this.manifest?.version ?? 0) + 1;
  }

  /** Rejects if a rival has moved on, or the archive is no longer the one that was written to. */
  async check(): Promise<void> {
    if (!this.current) return;
    const { summary } = this.current;
    await this.unlessOvertaken(summary, checkPresent(this.parts.archive, this.parts.source, summary));
  }

  async commit(content: ManifestContent): Promise<void> {
    const { store, archive, source } = this.parts;
    await this.check();
    const manifest = this.successor(content);
    await this.withFile(manifest, async (path) => {
      const summary = summaryOf(manifest, await storeFile(archive, newManifestKey(source, manifest.version), path));
      await advanceArchiveHead(store, source, summary);
      this.current = { manifest, summary };
      this.deleted = new Set();
      await archive.put(publishedManifestKey(source), path);
    });
    await this.deleteReplaced();
  }

  /** False while a reader's pin keeps some. */
  async deleteReplaced(): Promise<boolean> {
    const { store, archive, source } = this.parts;
    const waiting = this.manifest?.replaced.filter(({ key }) => !this.deleted.has(key)) ?? [];
    if (waiting.length === 0) return true;
    const pinned = await oldestPinnedVersion(store, source, Date.now());
    const keys = waiting.filter(({ version }) => version <= pinned).map(({ key }) => key);
    await archive.delete(keys);
    for (const key of keys) this.deleted.add(key);
    return keys.length === waiting.length;
  }

  /** Mends what a crash or a late rival may have left: an old published manifest, and orphans. */
  async sweep(): Promise<void> {
    if (!this.current) return;
    const { archive, source } = this.parts;
    const { manifest, summary } = this.current;
    await this.check();
    if ((await publishedVersion(this.parts)) < manifest.version) {
      await this.withFile(manifest, (path) => archive.put(publishedManifestKey(source), path));
    }
    const keys: string[] = [];
    for await (const key of archive.list(`${source}/`)) keys.push(key);
    await archive.delete(orphansAmong(keys, manifest, summary.manifest.key));
  }

  private successor({
    incarnation,
    positions,
    completeSince,
    droppedBefore,
    erasures,
    erasedRecords,
    files,
    ...rest
  }: ManifestContent): Manifest {
    const version = this.nextVersion;
    const kept = new Set(files.map(({ key }) => key));
    const former = this.current ? [this.current.summary.manifest, ...this.current.manifest.files] : [];
    const replaced = [
      ...(this.manifest?.replaced.filter(({ key }) => !this.deleted.has(key)) ?? []),
      ...former.filter(({ key }) => !kept.has(key)).map(({ key }) => ({ key, version })),
    ];
    const decodings = Object.fromEntries(files.map(({ decoding }) => [decoding, rest.decodings[decoding]!]));
    const progress = { incarnation, positions: [...positions], completeSince, droppedBefore };
    return { format: MANIFEST_FORMAT, version, ...progress, erasures, erasedRecords, decodings, files, replaced };
  }

  private async withFile(manifest: Manifest, use: (path: string) => Promise<void>): Promise<void> {
    const path = this.parts.scratch.newPath();
    await writeFile(path, `${JSON.stringify(manifest)}\n`);
    await use(path);
    await this.parts.scratch.discard(path);
  }

  /** A rival deletes the manifest that it replaces, and that is no damage. */
  private async unlessOvertaken<T>({ version }: ManifestSummary, reading: Promise<T>): Promise<T> {
    const { store, source } = this.parts;
    const [outcome] = await Promise.allSettled([reading]);
    if ((await readArchiveHead(store, source))?.current?.version !== version) throw fenced(`the archive of ${source}`);
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  }
}
