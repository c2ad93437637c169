/**
 * Runs a revision over a batch of records, raw from the log or typed from the archive. What a record gives, rows or a
 * reason, never depends on its batch or on the layer.
 *
 * A batch is tried whole. If SQL fails on some value, or runs out of memory or time, the batch is halved until the record
 * to blame stands alone. A failure of value then rejects that record, and any other stalls the job.
 */
import { Decoder, GOOD_RECORDS, SLICE_STRIDE, type LoadLayout, type Rejections, type Span } from './decode/decoder.ts';
import { HeadraceError } from './errors.ts';
import type { Revision } from './plan.ts';
import type { Slice } from './slice.ts';
import { forbiddenFunctions } from './sql/functions.ts';
import { identifier } from './sql/quote.ts';
import { POSITION } from './sql/row-wise.ts';
import { failureKind, firstLineOf, Sandbox, type SandboxLimits } from './sql/sandbox.ts';
import { compileSteps, type CompiledSteps } from './sql/steps.ts';
import { refusalsIn, tableRowsQuery } from './sql/table-rows.ts';

export interface BatchOutput {
  /** Runs of rows, in the cells that sql/table-rows.ts describes. All the rows of one record are in one run. */
  pieces: string[][];
  rejections: Rejections;
}

/** Typed records, numbered from `span.from` up to `span.to`. */
export interface TypedBatch {
  span: Span;
  /** A query of those within a span: their position, and the revision's fields. */
  query(span: Span): string;
  /** Where a record lies, for a message. */
  describe(position: number): string;
}

interface Batch extends Pick<TypedBatch, 'describe'> {
  /** Fills the table `records`. */
  load(span: Span): Promise<Rejections>;
  /** SQL for the group within which measures are summed up. */
  place: string;
  /** Applies the steps to a query of the records. */
  over: (records: string) => string;
  output: BatchOutput;
}

function positionOf(slices: Slice[], ordinal: number): number {
  let left = ordinal;
  for (const [index, { count }] of slices.entries()) {
    if (left < count) return index * SLICE_STRIDE + left;
    left -= count;
  }
  return slices.length * SLICE_STRIDE;
}

function halves({ from, to }: Span): Span[] {
  const middle = Math.floor((from + to) / 2);
  return [
    { from, to: middle },
    { from: middle, to },
  ];
}

function tooCostly(record: string, cause: unknown): HeadraceError {
  const message = `${record} alone takes more memory or time than a step may use (${firstLineOf(cause)}). Change the steps so that they do less, or skip it.`;
  return new HeadraceError('step-too-costly', message, { cause });
}

/** Takes one batch at a time. Rejects with `step-too-costly` when a single record exceeds a limit. */
export class Engine {
  readonly revision: Revision;
  readonly sandbox: Sandbox;
  private readonly revisionId: string;
  private readonly decoder: Decoder;
  private readonly steps: CompiledSteps;

  private constructor(revision: Revision, id: string, sandbox: Sandbox, decoder: Decoder, steps: CompiledSteps) {
    this.revision = revision;
    this.revisionId = id;
    this.sandbox = sandbox;
    this.decoder = decoder;
    this.steps = steps;
  }

  static async open(
    revision: Revision,
    id: string,
    loadLayout: LoadLayout,
    limits?: Partial<SandboxLimits>,
  ): Promise<Engine> {
    const sandbox = await Sandbox.open(limits);
    try {
      const decoder = new Decoder(sandbox, revision.decoding, loadLayout);
      await decoder.load([]);
      const job = { steps: revision.steps, records: GOOD_RECORDS, sourceName: '' };
      const steps = await compileSteps(sandbox, await forbiddenFunctions(sandbox), job);
      await decoder.narrow(steps.narrowing);
      return new Engine(revision, id, sandbox, decoder, steps);
    } catch (error) {
      sandbox.close();
      throw error;
    }
  }

  /** Measures are summed up for each slice. `onCut` is called when the work passes from this thread to DuckDB's. */
  run(slices: Slice[], onCut?: () => void): Promise<BatchOutput> {
    const span = { from: 0, to: slices.reduce((sum, { count }) => sum + count, 0) };
    return this.runBatch(span, {
      over: (records) => this.steps.overNarrowed(records),
      place: `${POSITION} >> ${Math.log2(SLICE_STRIDE)}`,
      load: ({ from, to }) =>
        this.decoder.load(slices, { from: positionOf(slices, from), to: positionOf(slices, to) }, onCut),
      describe(position) {
        const { offsets, partition } = slices[Math.floor(position / SLICE_STRIDE)]!;
        return `The record at offset ${offsets[position % SLICE_STRIDE]} of partition ${partition}`;
      },
    });
  }

  runTyped(typed: TypedBatch): Promise<BatchOutput> {
    const columns = [POSITION, ...this.revision.decoding.fields.map(({ name }) => identifier(name))].join(', ');
    const load = async (span: Span): Promise<Rejections> => {
      await this.sandbox.rows(`drop table if exists records;
        create table records as select ${columns}, null::varchar as __fault from (${typed.query(span)})`);
      return new Map();
    };
    return this.runBatch(typed.span, {
      place: '0',
      over: (records) => this.steps.over(records),
      load,
      describe: (position) => typed.describe(position),
    });
  }

  close(): void {
    this.sandbox.close();
  }

  private async runBatch(span: Span, parts: Omit<Batch, 'output'>): Promise<BatchOutput> {
    const output: BatchOutput = { pieces: [], rejections: new Map() };
    if (span.to > span.from) await this.load({ ...parts, output }, span);
    return output;
  }

  private async load(batch: Batch, span: Span): Promise<void> {
    try {
      for (const [position, reason] of await batch.load(span)) batch.output.rejections.set(position, reason);
    } catch (error) {
      if (failureKind(error) !== 'resource') throw error;
      if (span.to - span.from === 1) throw tooCostly('Loading a record', error);
      for (const half of halves(span)) await this.load(batch, half);
      return;
    }
    await this.compute(batch, { from: 0, to: span.to - span.from });
  }

  /** `rows` are row ids of the table `records`, which may end before them. */
  private async compute(batch: Batch, rows: Span): Promise<void> {
    const records = `${GOOD_RECORDS} and rowid >= ${rows.from} and rowid < ${rows.to}`;
    const query = tableRowsQuery(this.revision, this.revisionId, batch.over(records), batch.place);
    const texts = await this.sandbox.rows<[string]>(query).catch((error: unknown) => this.isolate(batch, rows, error));
    if (!texts) return;
    const pieces = texts.map(([text]) => text.split('\n'));
    const refusals = refusalsIn(pieces);
    if (refusals.size === 0) return void batch.output.pieces.push(...pieces);
    // A record's other rows must go too, and they may be summed up already.
    for (const [position, reason] of refusals) batch.output.rejections.set(position, reason);
    await this.sandbox.rows(
      `update records set __fault = '' where ${POSITION} in (select unnest(string_split($1, ','))::bigint)`,
      [[...refusals.keys()].join(',')],
    );
    await this.compute(batch, rows);
  }

  private async isolate(batch: Batch, rows: Span, error: unknown): Promise<undefined> {
    const kind = failureKind(error);
    if (kind === 'other') throw error;
    if (rows.to - rows.from > 1) {
      for (const half of halves(rows)) await this.compute(batch, half);
      return;
    }
    const blamed = await this.sandbox.rows<[bigint]>(
      `select ${POSITION} from (${GOOD_RECORDS} and rowid = ${rows.from})`,
    );
    for (const [position] of blamed) {
      if (kind === 'resource') throw tooCostly(batch.describe(Number(position)), error);
      batch.output.rejections.set(Number(position), `SQL failed: ${firstLineOf(error)}`);
    }
  }
}
