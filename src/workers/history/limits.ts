/** Limits on a question to history. docs/archive.md states them. */

export interface SqlLimits {
  textBytes: number;
  /** From the first file fetched to the last row. */
  millis: number;
  memoryMegabytes: number;
  rows: number;
  resultBytes: number;
  /** On one server. */
  atOnce: number;
}

export const SQL_LIMITS: SqlLimits = {
  textBytes: 256 * 1024,
  millis: 120_000,
  memoryMegabytes: 256,
  rows: 100_000,
  resultBytes: 32 * 1024 * 1024,
  atOnce: 2,
};
