/** The batch layer on a growing history of posts: full rebuilds at two sizes, a fold, and the archive's size. */
import { readArchiveStatus } from '../src/backends/catalog/archive-status.ts';
import { typical, withHistory, type RunFigures } from './history.ts';
import type { SoloOptions } from './solo.ts';

export const REBUILD_RECORDS = 50_000_000;

export interface RebuildResult {
  runs: [small: RunFigures, large: RunFigures, fold: RunFigures];
  rawBytes: number;
  archiveBytes: number;
}

/** The two sizes take turns, so that a machine whose speed drifts treats them alike. */
export function benchmarkRebuilds(options: SoloOptions): Promise<RebuildResult> {
  const { records, rounds = 1 } = options;
  const [fewer, more] = [Math.round(records / 10), records + Math.round(records / 100)];
  return withHistory(records, options, (large) =>
    withHistory(fewer, options, async (small) => {
      const [smallRuns, largeRuns]: [RunFigures[], RunFigures[]] = [[], []];
      while (largeRuns.length < rounds) {
        smallRuns.push(await small.run('A rebuild', fewer, 'all'));
        largeRuns.push(await large.run('A rebuild of ten times as much', records, 'all'));
      }
      await large.growTo(more);
      const fold = await large.run('A fold after 1% more', more, 'none');
      const { backends, plans, rawBytes } = large.stage;
      const archiveBytes = (await readArchiveStatus(backends, plans.source.name))!.bytes;
      return { runs: [typical(smallRuns), typical(largeRuns), fold], rawBytes, archiveBytes };
    }),
  );
}
