/**
 * Takes one batch through a job's stages, and through the SQL between them.
 *
 * Whatever comes out belongs to the entry that released it, which may be a later record or a tick. A row that fails
 * after it has waited is a dead letter of that entry too, since its own record may lie in a segment that has closed.
 */
import { SLICE_STRIDE, type Rejections } from '../decode/decoder.ts';
import type { BatchOutput, Halving } from '../halving.ts';
import type { Locate } from '../measures/measure.ts';
import { compareText } from '../ordering.ts';
import type { CompiledStage } from '../sql/steps.ts';
import { CELLS_IN_A_ROW } from '../sql/table-rows.ts';
import { jsonObject } from '../values.ts';
import { intakeQuery, LOAD_LINES } from './intake.ts';
import type { Provenance } from './stage.ts';
import type { Emitted, IncomingRow, StretchRun } from './stretch.ts';

/** A row that failed, and is not the whole of the record that released it. */
export interface RowLetter {
  stretch: number;
  offset: number;
  /** Counts those of one offset from 1, in the order of their reasons. */
  ordinal: number;
  arrived: number;
  reason: string;
  raw: Buffer;
}

/** A position is its stretch's index times SLICE_STRIDE, plus its index among that stretch's entries or emitted lines. */
export interface StatefulOutput {
  /** Their positions are those of emitted lines. */
  pieces: string[][];
  /** Their positions are those of entries. */
  rejections: Rejections;
  letters: RowLetter[];
  /** The offset that released a line, and the line's number among those that it released. */
  placeOf(position: number): [offset: number, number: number];
  /** For each stretch, the first arrival among the records behind its rows. */
  arrived: number[];
}

const LINES_AT_ONCE = 32_768;
const TEXT_AT_ONCE = 8 * 1024 * 1024;
const OFFSET_DIGITS = 16;

/** Orders the rows of one time for `last`: by the offset that released them, and then as they were emitted. */
export function locateEmitted(output: StatefulOutput, laneOf: (stretch: number) => string): Locate {
  return (position) => {
    const [offset, number] = output.placeOf(position);
    return [`${laneOf(Math.floor(position / SLICE_STRIDE))}.${String(offset).padStart(OFFSET_DIGITS, '0')}`, number];
  };
}

/** What follows FEED.PARTITION in the origin of a row of columns. */
export function emittedOrigin([offset, number]: [number, number], ordinal: number): string {
  return `${offset}.${number}_${ordinal}`;
}

/** SQL gives the rows of one record in no fixed order. `number` is the index of the entry or line behind the row. */
function compareRows(a: IncomingRow, b: IncomingRow): number {
  return a.number - b.number || a.time - b.time || compareText(a.key, b.key) || compareText(a.line, b.line);
}

export class StatefulRun {
  private readonly runs: StretchRun[];
  private readonly halving: Halving;
  private readonly rejections: Rejections;
  private readonly letters: RowLetter[] = [];
  /** By stretch, from the last stage that was passed. */
  private emitted: Emitted[][] | undefined;

  /** `rejections` are those of decoding, and of the SQL before the first stage. */
  constructor(runs: StretchRun[], halving: Halving, rejections: Rejections) {
    this.runs = runs;
    this.halving = halving;
    this.rejections = rejections;
  }

  /** `intake` is that of the first stage. `finish` makes the query of a table's rows. */
  async perform(
    stages: CompiledStage[],
    intake: string[][],
    finish: (rows: string) => string,
  ): Promise<StatefulOutput> {
    const { runs, rejections } = this;
    for (const run of runs) run.begin();
    let pieces = intake;
    for (const [number, stage] of stages.entries()) {
      this.pass(stage, number, this.rowsOf(pieces.splice(0)));
      const next = stages[number + 1];
      pieces = await this.compute(stage, (lines) =>
        next ? intakeQuery(next, next.name, stage.over(lines)) : finish(stage.over(lines)),
      );
    }
    for (const run of runs) run.end();
    return { pieces, rejections, letters: numbered(this.letters), ...this.places() };
  }

  private rowsOf(pieces: string[][]): IncomingRow[][] {
    const rows = this.runs.map((): IncomingRow[] => []);
    for (const cells of pieces) {
      const stretch = Math.floor(Number(cells[0]) / SLICE_STRIDE);
      const { offsets, times } = this.runs[stretch]!.stretch;
      const [emitted, own] = [this.emitted?.[stretch], rows[stretch]!];
      for (let at = 0; at < cells.length; at += CELLS_IN_A_ROW) {
        const number = (Number(cells[at]) - stretch * SLICE_STRIDE) | 0;
        const from = emitted?.[number];
        own.push({
          time: Number(cells[at + 1]),
          key: cells[at + 2]!,
          line: cells[at + 3]!,
          offset: from?.offset ?? offsets[number]!,
          arrived: from?.arrived ?? times[number]!,
          number,
          entry: from?.entry ?? number,
        });
      }
    }
    return rows.map((own) => own.sort(compareRows));
  }

  private pass(stage: CompiledStage, number: number, rows: IncomingRow[][]): void {
    const former = this.emitted;
    this.emitted = this.runs.map((run, stretch) =>
      run.pass(stage, number, rows[stretch]!, (row, reason) => {
        this.refuse(stretch, row, reason, () => shown(stage.fedBy, former![stretch]![row.number]!));
      }),
    );
  }

  /** Runs the SQL that follows a stage over its lines, a bounded number at a time. */
  private async compute(stage: CompiledStage, query: (lines: string) => string): Promise<string[][]> {
    const emitted = this.emitted!;
    const output: BatchOutput = { pieces: [], rejections: new Map() };
    const lineAt = (position: number): Emitted =>
      emitted[Math.floor(position / SLICE_STRIDE)]![position % SLICE_STRIDE]!;
    const describe = (position: number): string => {
      const { partition } = this.runs[Math.floor(position / SLICE_STRIDE)]!.stretch;
      return `What ${stage.name} made of the record at offset ${lineAt(position).offset} of partition ${partition}`;
    };
    for (const { positions, lines } of chunksOf(emitted)) {
      const load = async ({ from, to }: { from: number; to: number }): Promise<Rejections> => {
        await this.halving.sandbox.rows(LOAD_LINES, [
          positions.slice(from, to).join(),
          lines.slice(from, to).join('\n'),
        ]);
        return new Map();
      };
      await this.halving.run({ from: 0, to: lines.length }, { load, query, describe }, output);
    }
    for (const [position, reason] of [...output.rejections].sort(([a], [b]) => a - b)) {
      const line = lineAt(position);
      this.refuse(Math.floor(position / SLICE_STRIDE), line, reason, () => shown(stage.emitted, line));
    }
    return output.pieces;
  }

  private refuse(stretch: number, row: Provenance & { entry: number }, reason: string, show: () => string): void {
    const offset = this.runs[stretch]!.stretch.offsets[row.entry]!;
    const position = stretch * SLICE_STRIDE + row.entry;
    if (row.offset !== offset) {
      const whence = `${reason} (A row from the record at offset ${row.offset}.)`;
      this.letters.push({
        stretch,
        offset,
        ordinal: 0,
        arrived: row.arrived,
        reason: whence,
        raw: Buffer.from(show()),
      });
    } else if (!this.rejections.has(position)) this.rejections.set(position, reason);
  }

  private places(): Pick<StatefulOutput, 'placeOf' | 'arrived'> {
    const arrived = this.emitted!.map((lines) =>
      lines.reduce((first, line) => Math.min(first, line.arrived), Infinity),
    );
    const places = this.emitted!.map((lines, stretch) => {
      const offsets = Float64Array.from(lines, ({ entry }) => this.runs[stretch]!.stretch.offsets[entry]!);
      const numbers = new Int32Array(lines.length);
      for (let at = 1; at < lines.length; at++) if (offsets[at] === offsets[at - 1]) numbers[at] = numbers[at - 1]! + 1;
      return { offsets, numbers };
    });
    const placeOf = (position: number): [number, number] => {
      const { offsets, numbers } = places[Math.floor(position / SLICE_STRIDE)]!;
      return [offsets[position % SLICE_STRIDE]!, numbers[position % SLICE_STRIDE]!];
    };
    return { placeOf, arrived };
  }
}

function* chunksOf(emitted: Emitted[][]): Generator<{ positions: number[]; lines: string[] }> {
  let [positions, lines, length] = [[] as number[], [] as string[], 0];
  for (const [stretch, own] of emitted.entries()) {
    for (let at = 0; at < own.length; at++) {
      const { line } = own[at]!;
      positions.push(stretch * SLICE_STRIDE + at);
      if (lines.push(line) < LINES_AT_ONCE && (length += line.length) < TEXT_AT_ONCE) continue;
      yield { positions, lines };
      [positions, lines, length] = [[], [], 0];
    }
  }
  if (lines.length > 0) yield { positions, lines };
}

function shown(names: string[], { line }: Emitted): string {
  const texts = JSON.parse(line.split('\t', 1)[0]!) as (string | null)[];
  return jsonObject(
    names,
    texts.map((text) => JSON.stringify(text)),
  );
}

/** Rows of one record that fail alike are one dead letter. */
function numbered(letters: RowLetter[]): RowLetter[] {
  const kept: RowLetter[] = [];
  letters.sort((a, b) => a.stretch - b.stretch || a.offset - b.offset || compareText(a.reason, b.reason));
  for (const letter of letters) {
    const last = kept.at(-1);
    const before = last?.stretch === letter.stretch && last.offset === letter.offset ? last : undefined;
    if (before?.reason !== letter.reason) kept.push({ ...letter, ordinal: (before?.ordinal ?? 0) + 1 });
  }
  return kept;
}
