/** What every format's reader takes and gives. */
import type { Field, Format } from '../../../crds/source-format.ts';
import type { Layout } from '../../../pipeline/layout.ts';
import { RECORD_OVERHEAD_BYTES } from '../limits.ts';

export type Bytes = AsyncIterable<Buffer, void>;

export interface RawRecord {
  /** UTF-8, unless the input was not, and without a line end. */
  bytes: Buffer;
  /** The one-based line on which it starts. */
  line: number;
  /** Why these bytes are no whole record. */
  fault?: string;
  /** The limit that the fault is about. */
  limit?: 'size' | 'depth';
  /** Only the end of the input ended it, so a longer input may go on with it. Always the last record. */
  open?: true;
}

/** All batches of one input have the same layout. The first may have no records. */
export interface Batch {
  layout: Layout;
  /** On the first batch: the line that was taken as the header. */
  header?: Buffer;
  records: RawRecord[];
}

/** What is known of an input. With no fields, its look alone decides. */
export interface Reading {
  format: Format;
  fields: Field[];
}

export interface FormatReader {
  /** Whether an input that begins with this text is of the format. */
  recognises(text: string): boolean;
  /** The records do not depend on how the input is split into chunks. */
  read(input: Bytes, reading: Reading): AsyncIterable<Batch, void>;
}

/** The memory that records hold on their way to the log. */
export function weightOf(records: readonly RawRecord[]): number {
  return records.reduce((sum, { bytes }) => sum + bytes.length + RECORD_OVERHEAD_BYTES, 0);
}
