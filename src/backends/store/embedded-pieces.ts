/**
 * DuckDB holds 2,048 rows at a time in memory, however long they are. So a long value is kept as several short pieces,
 * each a row of its own.
 */
import { createHash } from 'node:crypto';
import type { Row, VersionedRow } from './store.ts';

const PIECE_LENGTH = 2000;

/** A row that is not cut has neither field, which counts as 0 for both. */
interface Piece extends VersionedRow {
  piece?: number;
  /** Of the whole value. It keeps the pieces of two values that were written with one version from mixing. */
  digest?: number;
}

export function toPieces(rows: VersionedRow[]): Piece[] {
  return rows.some(isLong) ? rows.flatMap((row) => (isLong(row) ? cut(row) : row)) : rows;
}

function isLong(row: Row): boolean {
  return row.value.length > PIECE_LENGTH;
}

function cut({ key, time, origin, version, value }: VersionedRow): Piece[] {
  const digest = createHash('sha256').update(value).digest().readUIntBE(0, 6) + 1;
  const pieces: Piece[] = [];
  for (let start = 0, end; start < value.length; start = end) {
    end = start + PIECE_LENGTH;
    if ((value.codePointAt(end - 1) ?? 0) > 0xffff) end--;
    pieces.push({ key, time, origin, version, digest, piece: pieces.length, value: value.slice(start, end) });
  }
  return pieces;
}

export type Line = [
  part: number,
  key: string,
  time: number,
  origin: string,
  version: number,
  digest: number,
  piece: number,
  value: string,
];

/**
 * Puts rows together from pages of lines. A row's lines are adjacent: first the pieces of its newest value, in order,
 * and then what is left of older ones. A line may be repeated.
 */
export async function* assemble(pages: AsyncIterable<Line[]>): AsyncIterable<Row[]> {
  let open: { row: Row; part: number; version: number; digest: number; piece: number } | undefined;
  let rows: Row[] = [];
  for await (const lines of pages) {
    if (rows.length > 0) yield rows;
    rows = [];
    for (const [part, key, time, origin, version, digest, piece, value] of lines) {
      if (open?.part !== part || open.row.key !== key || open.row.time !== time || open.row.origin !== origin) {
        if (open) rows.push(open.row);
        open = { row: { key, time, origin, value }, part, version, digest, piece };
      } else if (open.version === version && open.digest === digest) {
        if (piece > open.piece) open.row.value += value;
        else if (digest === 0) open.row.value = greater(open.row.value, value);
        open.piece = piece;
      }
    }
  }
  if (open) yield [...rows, open.row];
}

/** Settles a tie of versions as merging will. Sorting by value would do it too, at twice the memory. */
function greater(a: string, b: string): string {
  return Buffer.compare(Buffer.from(a), Buffer.from(b)) > 0 ? a : b;
}
