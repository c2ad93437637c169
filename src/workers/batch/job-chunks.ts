/** Runs a job's revision over its source's history, a chunk at a time, in the engine that the stream uses. */
import { feedId } from '../../backends/catalog/checkpoint.ts';
import type { Row } from '../../backends/store/store.ts';
import type { Rejections, Span } from '../../pipeline/decode/decoder.ts';
import type { Engine } from '../../pipeline/engine.ts';
import type { Locate } from '../../pipeline/measures/measure.ts';
import { POSITION } from '../../pipeline/sql/row-wise.ts';
import { engineOver } from '../history/engine.ts';
import type { History, Selection, TypedFile } from '../history/history.ts';
import { replay } from '../history/replay.ts';
import type { WorkerContext } from '../worker.ts';
import {
  AMONG,
  lettersAmong,
  PARTITION_STRIDE,
  withPositions,
  type Chunk,
  type PlacedLetter,
  type TableJob,
} from './chunk.ts';
import { outputToRows } from './output-to-rows.ts';
import { replayedChunk } from './replayed-chunk.ts';

/** Multiples of DuckDB's row group, which is what its threads share out. Records come out larger than partials. */
const CHUNK_WITH_MEASURES = 2 * 122_880;
const CHUNK_WITH_COLUMNS = 122_880 / 4;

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
  return withPositions(`from (${query}) where _row >= ${from} and _row < ${to}`);
}

async function arrivalDays({ sandbox }: Engine, file: TypedFile, span: Span): Promise<ArrivalDay[]> {
  const rows = await sandbox.rows<[number, number, number, number]>(
    `select (${ARRIVAL_DAY})::integer, count(*) filter (where not _tick)::integer,
       count(_reason) filter (where not _tick)::integer, epoch_ms(min(_arrived))::double
     from (${recordsOf(file, span)}) group by 1`,
  );
  return rows.map(([number, records, undecoded, arrived]) => ({ number, records, undecoded, arrived }));
}

/** Part of one file, under steps that see each record alone. */
class FileChunk implements Chunk {
  readonly feed: string;
  readonly incarnation: string;
  readonly records: number;
  readonly arrived: number;
  private readonly day: ArrivalDay;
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
    this.records = day.records;
    this.arrived = day.arrived;
  }

  async compute(only?: number[]): Promise<{ rows: Row[]; rejections: Rejections }> {
    const locate: Locate = (position) => [
      `${this.feed}.${Math.floor(position / PARTITION_STRIDE)}`,
      position % PARTITION_STRIDE,
    ];
    const among = only ? `and ${POSITION} in (select unnest([${only.join(',')}]::bigint[]))` : '';
    const { pieces, rejections } = await this.engine.runTyped({
      span: this.span,
      query: (span) => `from (${this.entries(span)}) where _reason is null ${among}`,
      describe: (position) =>
        `The record at offset ${position % PARTITION_STRIDE} of partition ${Math.floor(position / PARTITION_STRIDE)}`,
    });
    return { rows: outputToRows(pieces, this.engine.revision, this.revisionId, locate), rejections };
  }

  async holds(positions: Iterable<number>): Promise<number[]> {
    const sql = `select ${POSITION}::double from (${this.entries()}) where ${AMONG}`;
    const list = [...positions].join(',');
    return list === '' ? [] : (await this.engine.sandbox.rows<[number]>(sql, [list])).flat();
  }

  async letters(rejections: Rejections): Promise<PlacedLetter[]> {
    return this.day.undecoded + rejections.size > 0 ? lettersAmong(this.engine, this.entries(), rejections) : [];
  }

  private entries(span = this.span): string {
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
  const engine = await engineOver(history, store, job.revision);
  const { revision } = engine;
  const size = revision.shape.measures ? CHUNK_WITH_MEASURES : CHUNK_WITH_COLUMNS;
  try {
    if (engine.stages.length > 0) {
      const whole = { ...selection, arrivedFrom: undefined };
      for await (const window of replay(engine, history, whole, signal)) yield replayedChunk(engine, job, window);
      return;
    }
    for await (const file of history.files({ ...selection, decoding: revision.decoding }, signal)) {
      for (let from = 0; from < file.rows; from += size) {
        signal.throwIfAborted();
        const span = { from, to: Math.min(file.rows, from + size) };
        for (const day of await arrivalDays(engine, file, span)) yield new FileChunk(engine, job, file, span, day);
      }
    }
  } finally {
    engine.close();
  }
}
