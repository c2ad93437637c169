/** What every format's reader takes and gives. */
import type { Field, Format } from '../../../crds/source-format.ts';
import type { Layout } from '../../../pipeline/layout.ts';
import { RECORD_OVERHEAD_BYTES } from '../limits.ts';

export type Bytes = AsyncIterable<Buffer, void>;

export interface RawRecord {
  /** Text is UTF-8, unless the input was not, and has no line end. */
  bytes: Buffer;
  /** The one-based line on which it starts. In a binary format, its one-based number. */
  line: number;
  /** Why these bytes are no whole record. */
  fault?: string;
  /** The limit that the fault is about. */
  limit?: 'size' | 'depth';
  /** Only the end of the input ended it, so a longer input may go on with it. Always the last record. */
  open?: true;
  /** It stands for damage, after which nothing of the input was read. */
  isBreak?: true;
}

/** Batches of one input differ in layout only between the members of an archive. A batch may have no records. */
export interface Batch {
  layout: Layout;
  /** On the first batch: the line that was taken as the header. */
  header?: Buffer;
  records: RawRecord[];
  /** The file within a zip or tar archive that the records are from. */
  member?: string;
  /** How many things were passed over as no records by right: control messages, titles, trailers. */
  skipped?: number;
  /** What was guessed, for the user to check. Later batches may say it again. */
  note?: string;
  /** The settings that a source would need in place of that guess. */
  detected?: Partial<Format>;
}

/** What dead letters call the place that a batch's records are from. */
export function originOf(input: string, { member }: Batch): string {
  return member === undefined ? input : `${input}!${member}`;
}

export const BREAK_ADVICE = ' Nothing from here on was read: deliver the whole file again.';

/** The last record of an input that is damaged. */
export function breakAt(line: number, damage: string, bytes: Buffer = Buffer.alloc(0)): RawRecord {
  const fault = damage + BREAK_ADVICE;
  return { bytes, line, fault, open: true, isBreak: true };
}

export async function* bytesOf(bytes: Buffer): Bytes {
  yield await Promise.resolve(bytes);
}

/** What is known of an input. With no fields, its look alone decides. */
export interface Reading {
  format: Format;
  fields: Field[];
}

export interface FormatReader {
  /** Whether an input that begins so is of the format. */
  recognises(head: { bytes: Buffer; text: string }): boolean;
  /** The records do not depend on how the input is split into chunks. */
  read(input: Bytes, reading: Reading): AsyncIterable<Batch, void>;
}

/** The memory that records hold on their way to the log. */
export function weightOf(records: readonly RawRecord[]): number {
  return records.reduce((sum, { bytes }) => sum + bytes.length + RECORD_OVERHEAD_BYTES, 0);
}
