/** Takes erased records out of a source's archive. */
import { countErasures, openEraser, readErasures, updateErasures } from '../../backends/catalog/erasures.ts';
import type { Hit } from '../../pipeline/erasure.ts';
import { draftsWithout, findErased, isCovered } from './erased-files.ts';
import { Ledger, type LedgerParts } from './ledger.ts';
import type { ArchivedFile, Manifest } from './manifest.ts';
import { openWorkspace } from './parquet.ts';
import { Scratch } from './scratch.ts';
import { storeDrafts } from './staged-files.ts';
import { fetchFile } from './stored-files.ts';

/** Adds to a manifest's count of the records that each erasure has removed. */
export function counting(counts: NonNullable<Manifest['erasedRecords']>): (hit: Hit) => void {
  return ({ erasure: { number } }) => void (counts[number] = (counts[number] ?? 0) + 1);
}

async function rewrite(parts: LedgerParts, ledger: Ledger, count: number, signal?: AbortSignal): Promise<void> {
  const { store, archive, source, scratch } = parts;
  const manifest = ledger.manifest!;
  const eraser = await openEraser(store, source, { after: manifest.erasures, upTo: count });
  const erasedRecords = { ...manifest.erasedRecords };
  const replaced = new Map<ArchivedFile, ArchivedFile[]>();
  let isWhole = true;
  const sandbox = await openWorkspace(scratch, archive.directory);
  try {
    for (const file of manifest.files.filter((one) => isCovered(eraser, one))) {
      if (!(isWhole = !signal?.aborted)) break;
      const inHand = {
        file,
        path: await fetchFile(archive, file, scratch),
        decoding: manifest.decodings[file.decoding]!,
      };
      const hits = await findErased(sandbox, eraser, inHand);
      hits.forEach(counting(erasedRecords));
      if (hits.length > 0) {
        replaced.set(
          file,
          await storeDrafts(parts, sandbox, await draftsWithout(sandbox, inHand, hits), ledger.nextVersion),
        );
      }
      await scratch.discard(inHand.path);
    }
  } finally {
    sandbox.close();
  }
  const files = manifest.files.flatMap((file) => replaced.get(file) ?? file);
  await ledger.commit({ ...manifest, files, erasedRecords, erasures: isWhole ? count : manifest.erasures });
}

/** Whether the archive may still hold an erased record. */
export async function hasErasuresDue({ store, source }: Pick<LedgerParts, 'store' | 'source'>): Promise<boolean> {
  const { count = 0, archived = 0 } = (await readErasures(store, source)) ?? {};
  return count > archived;
}

/** An erasure is done once no file holds its records: neither a listed one, nor one that awaits a reader, nor an orphan. */
export async function applyErasures(parts: LedgerParts, ledger: Ledger, signal?: AbortSignal): Promise<void> {
  const { store, source } = parts;
  if (!ledger.manifest || !(await hasErasuresDue(parts))) return;
  const count = await countErasures(store, source);
  if (count > (ledger.manifest.erasures ?? 0)) await rewrite(parts, ledger, count, signal);
  if (!(await ledger.deleteReplaced())) return;
  await ledger.sweep();
  const { erasures = 0, erasedRecords = {} } = ledger.manifest;
  await updateErasures(store, source, ({ archived, list }) => ({
    archived: Math.max(archived, erasures),
    list: list.map((one) =>
      one.number > archived && one.number <= erasures ? { ...one, records: erasedRecords[one.number] ?? 0 } : one,
    ),
  }));
}

/** For a command on a data folder in which no archiver runs. */
export async function applyErasuresAlone(parts: Omit<LedgerParts, 'scratch'>, signal?: AbortSignal): Promise<void> {
  if (!(await hasErasuresDue(parts))) return;
  const scratch = await Scratch.open();
  try {
    await applyErasures({ ...parts, scratch }, await Ledger.open({ ...parts, scratch }), signal);
  } finally {
    await scratch.close();
  }
}
