/** How a source's archive stands, from the log and the store alone. */
import { HeadraceError } from '../../pipeline/errors.ts';
import type { Backends } from '../backends.ts';
import type { Log } from '../log/log.ts';
import { readArchiveHead, type Progress } from './archive-head.ts';
import { recordsTopic } from './names.ts';

export interface ArchiveStatus {
  files: number;
  bytes: number;
  records: number;
  /** The offsets that are in the log and not yet archived. Null when the log does not say. */
  lag: number | null;
  /** Records that arrived before this time may be missing. Null when none is. */
  completeSince: string | null;
  stalled: string | null;
}

async function lagOf(log: Log, topic: string, progress: Progress | undefined): Promise<number | null> {
  try {
    const [described, bounds] = await Promise.all([log.describeTopic(topic), log.bounds(topic)]);
    const positions = progress && progress.incarnation === described?.incarnation ? progress.positions : [];
    return bounds.reduce(
      (lag, { partition, earliest, end }) => lag + Math.max(0, end - Math.max(earliest, positions[partition] ?? 0)),
      0,
    );
  } catch (error) {
    if (error instanceof HeadraceError) return null;
    throw error;
  }
}

/** Undefined until an archiver has run. */
export async function readArchiveStatus({ log, store }: Backends, source: string): Promise<ArchiveStatus | undefined> {
  const head = await readArchiveHead(store, source);
  if (!head) return undefined;
  const { files = 0, bytes = 0, records = 0, completeSince = 0 } = head.current ?? {};
  return {
    files,
    bytes,
    records,
    lag: await lagOf(log, recordsTopic(source), head.current),
    completeSince: completeSince === 0 ? null : new Date(completeSince).toISOString(),
    stalled: head.stalled ?? null,
  };
}
