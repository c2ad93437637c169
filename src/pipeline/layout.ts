/** What must be known, beside its bytes, to decode a record alone. Stored immutably under its id. */
import { createHash } from 'node:crypto';
import { canonicalJson } from './canonical-json.ts';

export interface DelimitedLayout {
  type: 'delimited';
  separator: string;
  quoted: boolean;
  /** The names in the header, or null where the file had none. */
  header: string[] | null;
}

export interface JsonLayout {
  type: 'json';
}

/** A record is one datum, without any framing. */
export interface AvroLayout {
  type: 'avro';
  /** The writer's schema, as JSON text. */
  schema: string;
}

export type Layout = DelimitedLayout | JsonLayout | AvroLayout;

export const LAYOUT_ID_BYTES = 8;

/** In hexadecimal. */
export function layoutId(layout: Layout): string {
  return createHash('sha256').update(canonicalJson(layout)).digest().toString('hex', 0, LAYOUT_ID_BYTES);
}
