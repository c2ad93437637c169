/** Brings a selection of a source's records into local Parquet files: from the archive, and then from the log. */
import type { Archive } from '../../backends/archive/archive.ts';
import type { Pin } from '../../backends/catalog/archive-pins.ts';
import { shortId } from '../../backends/catalog/revisions.ts';
import type { LoadLayout } from '../../pipeline/decode/decoder.ts';
import type { Eraser } from '../../pipeline/erasure.ts';
import { hasCode, HeadraceError } from '../../pipeline/errors.ts';
import { draftsWithout, findErased, isCovered, type FileInHand } from '../archive/erased-files.ts';
import type { ArchivedFile, Manifest } from '../archive/manifest.ts';
import { LEVELS, openWorkspace, writeParquet } from '../archive/parquet.ts';
import type { Scratch } from '../archive/scratch.ts';
import { Stage } from '../archive/stage.ts';
import { fetchFile } from '../archive/stored-files.ts';
import type { Tail } from '../archive/tail.ts';
import type { Selection } from './history.ts';
import { arrivalCondition, asArchived, asStaged, byName, conditionOn, type Projection } from './projection.ts';
import { rawRecordsOf } from './raw-records.ts';

export interface LocalFile {
  path: string;
  incarnation: string;
  rows: number;
  projection: Projection;
  condition: string;
}

export interface Pinned {
  archive: Archive;
  manifest: Manifest;
  pin: Pin;
  /** The source's folder, in an archive that is one. */
  directory: string | undefined;
}

export interface Holdings {
  pinned: Pinned | undefined;
  /** Each call starts where the manifest ends. */
  openTail(): Tail | undefined;
  /** With the erasures whose records each may still hold. */
  erasers: Record<'log' | 'archive', Eraser>;
  scratch: Scratch;
  loadLayout: LoadLayout;
}

const TAIL_FILE_BYTES = 16 * 1024 * 1024;

export class LocalFiles {
  private readonly holdings: Holdings;
  private readonly selection: Selection;
  private readonly signal: AbortSignal;

  constructor(holdings: Holdings, selection: Selection, signal: AbortSignal) {
    this.holdings = holdings;
    this.selection = selection;
    this.signal = signal;
  }

  /** The caller discards each file. */
  async *[Symbol.asyncIterator](): AsyncGenerator<LocalFile> {
    const { pinned } = this.holdings;
    if (pinned) yield* this.archived(pinned);
    const tail = this.holdings.openTail();
    if (tail) yield* this.unarchived(tail);
  }

  private async *archived(pinned: Pinned): AsyncGenerator<LocalFile> {
    const { decoding } = this.selection;
    const wanted = shortId(decoding);
    const projectionOf = (file: ArchivedFile): Projection | undefined => {
      if (file.decoding === wanted) return asArchived(decoding, file);
      return file.raw ? undefined : byName(decoding, pinned.manifest.decodings[file.decoding]!, file.key);
    };
    // All is planned first, so that a field which history cannot give fails before any work is done.
    const plans = pinned.manifest.files
      .toSorted((a, b) => Date.parse(a.date) - Date.parse(b.date))
      .flatMap((file) => {
        const condition = conditionOn(file, this.selection);
        if (condition !== undefined) projectionOf(file);
        return condition === undefined ? [] : [{ file, condition }];
      });
    for (const { file: listed, condition } of plans) {
      const inHand = {
        file: listed,
        path: await this.fetch(pinned, listed),
        decoding: pinned.manifest.decodings[listed.decoding]!,
      };
      for (const { file, path } of await this.withoutErased(inHand)) {
        const { incarnation, rows } = file;
        const projection = projectionOf(file);
        if (projection) yield { path, incarnation, rows, projection, condition };
        else yield { ...(await this.decodeAgain(file, path)), incarnation, condition };
      }
    }
  }

  /** Does to a copy what the archiver has yet to do to the file. */
  private async withoutErased(inHand: FileInHand): Promise<Pick<FileInHand, 'file' | 'path'>[]> {
    const { scratch, pinned, erasers } = this.holdings;
    if (!isCovered(erasers.archive, inHand.file)) return [inHand];
    const sandbox = await openWorkspace(scratch, pinned?.directory);
    try {
      const hits = await findErased(sandbox, erasers.archive, inHand);
      if (hits.length === 0) return [inHand];
      const copies = (await draftsWithout(sandbox, inHand, hits)).map((draft) => ({ draft, path: scratch.newPath() }));
      for (const { draft, path } of copies)
        await writeParquet(sandbox, draft.query, { path, level: LEVELS.scratch, size: draft });
      await scratch.discard(inHand.path);
      return copies.map(({ draft, path }) => ({ file: { ...inHand.file, ...draft }, path }));
    } finally {
      sandbox.close();
    }
  }

  private async *unarchived(tail: Tail): AsyncGenerator<LocalFile> {
    const { incarnation } = tail;
    const ends = await tail.ends((partition) => this.selection.end(incarnation, partition));
    while (tail.unreached(ends).length > 0) {
      const staged = await this.staging((stage) =>
        tail.read(ends, async (slices) => {
          this.signal.throwIfAborted();
          await stage.add(await this.holdings.erasers.log.mask(slices, incarnation));
          return stage.holds(TAIL_FILE_BYTES) ? 'enough' : 'more';
        }),
      );
      if (staged.rows > 0) yield { ...staged, incarnation, condition: arrivalCondition(this.selection) };
    }
  }

  private async fetch({ archive, pin }: Pinned, file: ArchivedFile): Promise<string> {
    return fetchFile(archive, file, this.holdings.scratch, this.signal).catch((error: unknown) => {
      if (!hasCode(error, 'archive-damaged') || !pin.hasLapsed()) throw error;
      const message = `The archive's file ${file.key} was replaced while its reader was frozen or cut off from the store. Try again.`;
      throw new HeadraceError('pin-expired', message, { retriable: true, cause: error });
    });
  }

  private async decodeAgain(file: ArchivedFile, path: string): Promise<Omit<LocalFile, 'incarnation' | 'condition'>> {
    const staged = await this.staging(async (stage) => {
      for await (const slices of rawRecordsOf(stage.sandbox, file, path)) {
        this.signal.throwIfAborted();
        await stage.add(slices);
      }
    });
    await this.holdings.scratch.discard(path);
    return staged;
  }

  /** The workspace is closed before the file is used, so its memory and the reader's are never needed at once. */
  private async staging(fill: (stage: Stage) => Promise<void>): Promise<Omit<LocalFile, 'incarnation' | 'condition'>> {
    const { scratch, pinned, loadLayout } = this.holdings;
    const { decoding } = this.selection;
    const sandbox = await openWorkspace(scratch, pinned?.directory);
    try {
      const stage = await Stage.open(sandbox, decoding, loadLayout);
      await fill(stage);
      const path = scratch.newPath();
      if (stage.rows > 0) await writeParquet(sandbox, stage.everything, { path, level: LEVELS.scratch, size: stage });
      return { path, rows: stage.rows, projection: asStaged(decoding) };
    } finally {
      sandbox.close();
    }
  }
}
