/** The works that are not a race between two streaming engines. */
import type { ClusterSettings } from '../src/backends/backends.ts';
import type { Tuning } from '../src/workers/stream/tuning.ts';
import { benchmarkDelta, DELTA_RECORDS } from './delta.ts';
import { benchmarkEngines, ENGINE_RECORDS, reportEngines } from './engines.ts';
import { benchmarkFiles, FILE_RECORDS, reportFiles } from './files.ts';
import { benchmarkPartitions, PARTITION_RECORDS, reportPartitions } from './partitions.ts';
import { benchmarkReads, POSTS_A_SECOND, READ_RECORDS, reportReads } from './reads/reads.ts';
import { benchmarkRebuilds, REBUILD_RECORDS } from './rebuild.ts';
import { reportDelta, reportRebuilds } from './report.ts';
import { reportXml } from './xml-report.ts';
import { benchmarkXml, XML_RECORDS } from './xml.ts';

export interface SoloOptions {
  settings: ClusterSettings;
  records: number;
  rounds?: number;
  tuning?: Partial<Tuning>;
  tell: (progress: string) => void;
  signal: AbortSignal;
}

interface SoloWork {
  /** At full size. */
  records: number;
  run(options: SoloOptions): Promise<{ result: unknown; text: string }>;
}

function solo<T>(
  records: number,
  measure: (options: SoloOptions) => Promise<T>,
  report: (result: T) => string,
): SoloWork {
  return { records, run: (options) => measure(options).then((result) => ({ result, text: report(result) })) };
}

export const SOLO_WORKS: Record<string, SoloWork> = {
  rebuild: solo(REBUILD_RECORDS, benchmarkRebuilds, reportRebuilds),
  engines: solo(ENGINE_RECORDS, benchmarkEngines, reportEngines),
  partitions: solo(PARTITION_RECORDS, benchmarkPartitions, reportPartitions),
  delta: solo(DELTA_RECORDS, benchmarkDelta, reportDelta),
  reads: solo(
    READ_RECORDS,
    (options) => benchmarkReads({ ...options, rate: POSTS_A_SECOND, watchers: 1000 }),
    reportReads,
  ),
  xml: solo(XML_RECORDS, benchmarkXml, reportXml),
  files: solo(FILE_RECORDS, benchmarkFiles, reportFiles),
};
