/** Runs a job's revision over its source's history, a chunk at a time, in the engine that the stream uses. */
import { availableParallelism } from 'node:os';
import type { DuckDBBlobValue } from '@duckdb/node-api';
import { feedId } from '../../backends/catalog/checkpoint.ts';
import type { DeadLetter } from '../../backends/catalog/dead-letters.ts';
import { Layouts } from '../../backends/catalog/layouts.ts';
import { Revisions } from '../../backends/catalog/revisions.ts';
import type { Row } from '../../backends/store/store.ts';
import type { Rejections, Span } from '../../pipeline/decode/decoder.ts';
import { Engine } from '../../pipeline/engine.ts';
import type { Locate } from '../../pipeline/measures/measure.ts';
import { identifier } from '../../pipeline/sql/quote.ts';
import { POSITION } from '../../pipeline/sql/row-wise.ts';
import type { History, Selection, TypedFile } from '../history/history.ts';
import type { WorkerContext } from '../worker.ts';
import { outputToRows } from './output-to-rows.ts';

/** A position is a partition times this, plus an offset. With 1,024 partitions it is still exact as a double. */
export const PARTITION_STRIDE = 2 ** 43;

/** Multiples of DuckDB's row group, which is what its threads share out. Records come out larger than partials. */
const CHUNK_WITH_MEASURES = 2 * 122_880;
const CHUNK_WITH_COLUMNS = 122_880 / 4;
const MEMORY_MEGABYTES = 320;
const MOST_THREADS = 2;

const AMONG = `${POSITION} in (select unnest(string_split($1, ','))::bigint)`;

export interface TableJob {
  name: string;
  source: string;
  table: string;
  revision: string;
}

export type PlacedLetter = DeadLetter & { partition: number };

/** A chunk's records arrived on one day, so that its first arrival says much about each of the rows that it gives. */
interface ArrivalDay {
  number: number;
  records: number;
  undecoded: number;
  /** The first arrival, in milliseconds. */
  arrived: number;
}

const ARRIVAL_DAY = 'epoch_ms(_arrived) // 86400000';

function recordsOf({ query }: TypedFile, { from, to }: Span): string {
  return `select *, _partition::bigint * ${PARTITION_STRIDE} + _offset as ${POSITION}
    from (${query}) where _row >= ${from} and _row < ${to}`;
}

async function arrivalDays({ sandbox }: Engine, file: TypedFile, span: Span): Promise<ArrivalDay[]> {
  const rows = await sandbox.rows<[number, number, number, number]>(
    `select (${ARRIVAL_DAY})::integer, count(*)::integer, count(_reason)::integer, epoch_ms(min(_arrived))::double
     from (${recordsOf(file, span)}) group by 1`,
  );
  return rows.map(([number, records, undecoded, arrived]) => ({ number, records, undecoded, arrived }));
}

/** Valid until the next chunk is asked for. */
export class Chunk {
  readonly feed: string;
  readonly incarnation: string;
  readonly day: ArrivalDay;
  private readonly engine: Engine;
  private readonly revisionId: string;
  private readonly file: TypedFile;
  private readonly span: Span;

  constructor(engine: Engine, job: TableJob, file: TypedFile, span: Span, day: ArrivalDay) {
    this.feed = feedId(job, file.incarnation);
    this.incarnation = file.incarnation;
    this.engine = engine;
    this.revisionId = job.revision;
    this.file = file;
    this.span = span;
    this.day = day;
  }

  /** With `only`, of the records at those positions. */
  async compute(only?: number[]): Promise<{ rows: Row[]; rejections: Rejections }> {
    const locate: Locate = (position) => [
      `${this.feed}.${Math.floor(position / PARTITION_STRIDE)}`,
      position % PARTITION_STRIDE,
    ];
    const among = only ? `and ${POSITION} in (select unnest([${only.join(',')}]::bigint[]))` : '';
    const { pieces, rejections } = await this.engine.runTyped({
      span: this.span,
      query: (span) => `from (${this.records(span)}) where _reason is null ${among}`,
      describe: (position) =>
        `The record at offset ${position % PARTITION_STRIDE} of partition ${Math.floor(position / PARTITION_STRIDE)}`,
    });
    return { rows: outputToRows(pieces, this.engine.revision, this.revisionId, locate), rejections };
  }

  /** Those of the positions that it holds. */
  async holds(positions: Iterable<number>): Promise<number[]> {
    const sql = `select ${POSITION}::double from (${this.records()}) where ${AMONG}`;
    const list = [...positions].join(',');
    return list === '' ? [] : (await this.engine.sandbox.rows<[number]>(sql, [list])).flat();
  }

  /** The records that could not be decoded, and those that `compute` rejected. Without its raw form, a record is shown by its fields. */
  async letters(rejections: Rejections): Promise<PlacedLetter[]> {
    const fields = this.engine.revision.decoding.fields.map(({ name }) => identifier(name)).join(', ');
    const rows = await this.engine.sandbox.rows<
      [number, number, string | null, number | null, string | null, DuckDBBlobValue]
    >(
      `select ${POSITION}::double, epoch_ms(_arrived)::double, _origin, _line::double, _reason,
         coalesce(_raw, encode(to_json(struct_pack(${fields}))::varchar))
       from (${this.records()}) where _reason is not null or ${AMONG}`,
      [[-1, ...rejections.keys()].join(',')],
    );
    return rows.map(([position, arrived, origin, line, reason, raw]) => ({
      partition: Math.floor(position / PARTITION_STRIDE),
      offset: position % PARTITION_STRIDE,
      arrived,
      origin: origin ?? undefined,
      line: line ?? undefined,
      reason: reason ?? rejections.get(position)!,
      raw: Buffer.from(raw.bytes),
    }));
  }

  private records(span = this.span): string {
    return `from (${recordsOf(this.file, span)}) where ${ARRIVAL_DAY} = ${this.day.number}`;
  }
}

export async function* jobChunks(
  { store }: WorkerContext,
  job: TableJob,
  history: History,
  selection: Omit<Selection, 'decoding'>,
  signal: AbortSignal,
): AsyncGenerator<Chunk> {
  const revision = await new Revisions(store).load(job.revision);
  const layouts = new Layouts(store);
  const engine = await Engine.open(revision, job.revision, (id) => layouts.load(id), {
    directories: history.directories,
    memoryMegabytes: MEMORY_MEGABYTES,
    threads: Math.min(MOST_THREADS, availableParallelism()),
  });
  const size = revision.shape.measures ? CHUNK_WITH_MEASURES : CHUNK_WITH_COLUMNS;
  try {
    for await (const file of history.files({ ...selection, decoding: revision.decoding }, signal)) {
      for (let from = 0; from < file.rows; from += size) {
        signal.throwIfAborted();
        const span = { from, to: Math.min(file.rows, from + size) };
        for (const day of await arrivalDays(engine, file, span)) yield new Chunk(engine, job, file, span, day);
      }
    }
  } finally {
    engine.close();
  }
}
