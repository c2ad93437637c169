/**
 * Runs a revision over a batch of records. What a record gives, rows or a reason, never depends on its batch.
 *
 * A batch is tried whole. If SQL fails on some value, or runs out of memory or time, the batch is halved until the record
 * to blame stands alone. A failure of value then rejects that record, and any other stalls the job.
 */
import { Decoder, GOOD_RECORDS, SLICE_STRIDE, type LoadLayout, type Rejections, type Span } from './decode/decoder.ts';
import { HeadraceError } from './errors.ts';
import type { Revision } from './plan.ts';
import type { Slice } from './slice.ts';
import { forbiddenFunctions } from './sql/functions.ts';
import { POSITION } from './sql/row-wise.ts';
import { failureKind, firstLineOf, Sandbox, type SandboxLimits } from './sql/sandbox.ts';
import { compileSteps, type CompiledSteps } from './sql/steps.ts';
import { CELLS_IN_A_ROW, tableRowsQuery } from './sql/table-rows.ts';

export interface BatchOutput {
  /** Runs of rows, in the cells that sql/table-rows.ts describes. All the rows of one record are in one run. */
  pieces: string[][];
  rejections: Rejections;
}

/** The records of a batch, counted through all its slices, from `first` up to but not including `end`. */
interface Run {
  slices: Slice[];
  first: number;
  end: number;
}

function positionOf(slices: Slice[], ordinal: number): number {
  let left = ordinal;
  for (const [index, { count }] of slices.entries()) {
    if (left < count) return index * SLICE_STRIDE + left;
    left -= count;
  }
  return slices.length * SLICE_STRIDE;
}

function spanOf({ slices, first, end }: Run): Span {
  return { from: positionOf(slices, first), to: positionOf(slices, end) };
}

function halves(run: Run): Run[] {
  const middle = Math.floor((run.first + run.end) / 2);
  return [
    { ...run, end: middle },
    { ...run, first: middle },
  ];
}

/** The first reason in the order of text, so that it does not depend on the order of a record's rows. */
function refusalsIn(pieces: string[][]): Rejections {
  const refusals: Rejections = new Map();
  for (const cells of pieces) {
    for (let at = 0; at < cells.length; at += CELLS_IN_A_ROW) {
      if (cells[at + 1] !== '') continue;
      const [position, reason] = [Number(cells[at]), cells[at + 3]!];
      if (reason <= (refusals.get(position) ?? reason)) refusals.set(position, reason);
    }
  }
  return refusals;
}

export class Engine {
  readonly revision: Revision;
  private readonly revisionId: string;
  private readonly sandbox: Sandbox;
  private readonly decoder: Decoder;
  private readonly steps: CompiledSteps;

  private constructor(revision: Revision, id: string, sandbox: Sandbox, decoder: Decoder, steps: CompiledSteps) {
    this.revision = revision;
    this.revisionId = id;
    this.sandbox = sandbox;
    this.decoder = decoder;
    this.steps = steps;
  }

  static async open(revision: Revision, id: string, loadLayout: LoadLayout, limits?: SandboxLimits): Promise<Engine> {
    const sandbox = await Sandbox.open(limits);
    try {
      const decoder = new Decoder(sandbox, revision.decoding, loadLayout);
      await decoder.load([]);
      const job = { steps: revision.steps, records: GOOD_RECORDS, sourceName: '' };
      const steps = await compileSteps(sandbox, await forbiddenFunctions(sandbox), job);
      return new Engine(revision, id, sandbox, decoder, steps);
    } catch (error) {
      sandbox.close();
      throw error;
    }
  }

  /** Takes one batch at a time. Rejects with `step-too-costly` when a single record exceeds a limit. */
  async run(slices: Slice[]): Promise<BatchOutput> {
    const output: BatchOutput = { pieces: [], rejections: new Map() };
    const end = slices.reduce((sum, { count }) => sum + count, 0);
    if (end > 0) await this.loadAndCompute({ slices, first: 0, end }, output);
    return output;
  }

  close(): void {
    this.sandbox.close();
  }

  private async loadAndCompute(run: Run, output: BatchOutput): Promise<void> {
    const rejections = await this.decoder.load(run.slices, spanOf(run)).catch(async (error: unknown) => {
      await this.split(run, error, output, (half) => this.loadAndCompute(half, output));
    });
    if (!rejections) return;
    for (const [position, reason] of rejections) output.rejections.set(position, reason);
    await this.compute(run, output);
  }

  private async compute(run: Run, output: BatchOutput): Promise<void> {
    const { from, to } = spanOf(run);
    const records = `${GOOD_RECORDS} and ${POSITION} >= ${from} and ${POSITION} < ${to}`;
    const query = tableRowsQuery(this.revision, this.revisionId, this.steps.over(records));
    const texts = await this.sandbox.rows<[string]>(query).catch(async (error: unknown) => {
      await this.split(run, error, output, (half) => this.compute(half, output));
    });
    if (!texts) return;
    const pieces = texts.map(([text]) => text.split('\n'));
    const refusals = refusalsIn(pieces);
    if (refusals.size === 0) return void output.pieces.push(...pieces);
    // A record's other rows must go too, and they may be summed up already.
    for (const [position, reason] of refusals) output.rejections.set(position, reason);
    await this.sandbox.rows(
      `update records set __fault = '' where ${POSITION} in (select unnest(string_split($1, ','))::bigint)`,
      [[...refusals.keys()].join(',')],
    );
    await this.compute(run, output);
  }

  private async split(
    run: Run,
    error: unknown,
    output: BatchOutput,
    again: (half: Run) => Promise<void>,
  ): Promise<void> {
    const kind = failureKind(error);
    if (kind === 'other') throw error;
    if (run.end - run.first > 1) {
      for (const half of halves(run)) await again(half);
      return;
    }
    const position = spanOf(run).from;
    if (kind === 'value') {
      if (!output.rejections.has(position)) output.rejections.set(position, `SQL failed: ${firstLineOf(error)}`);
      return;
    }
    const slice = run.slices[Math.floor(position / SLICE_STRIDE)]!;
    throw new HeadraceError(
      'step-too-costly',
      `The record at offset ${slice.offsets[position % SLICE_STRIDE]} of partition ${slice.partition} alone takes more ` +
        `memory or time than a step may use (${firstLineOf(error)}). Change the steps so that they do less, or skip it.`,
      { cause: error },
    );
  }
}
