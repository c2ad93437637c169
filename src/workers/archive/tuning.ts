const MEBIBYTE = 1024 * 1024;

export interface ArchiveTuning {
  /** The raw bytes that are archived at once, and so about the most that a file holds. */
  flushBytes: number;
  /** How long fewer than that may wait. */
  flushMillis: number;
  pollMillis: number;
  /** This many small files of like size, in one folder, are merged. */
  mergeFiles: number;
  /** Fewer are merged once their folder has had no new record for this long. */
  settleMillis: number;
  /** How often the archive is listed, to find files that no manifest names. */
  sweepMillis: number;
}

export const DEFAULT_ARCHIVE_TUNING: ArchiveTuning = {
  flushBytes: 48 * MEBIBYTE,
  flushMillis: 30_000,
  pollMillis: 1000,
  mergeFiles: 8,
  settleMillis: 3_600_000,
  sweepMillis: 600_000,
};
