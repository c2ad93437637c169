/** Finds the erased records in an archived file, and drafts the two files that take its place: the rest, and ticks. */
import { covers, type Eraser, type Hit } from '../../pipeline/erasure.ts';
import type { Decoding } from '../../pipeline/plan.ts';
import { identifier, literal } from '../../pipeline/sql/quote.ts';
import type { Sandbox } from '../../pipeline/sql/sandbox.ts';
import { TICK_LAYOUT, TICK_REASON, tickRecord } from '../../pipeline/tick.ts';
import { rawRecordsOf } from '../history/raw-records.ts';
import { storedName } from './layout.ts';
import { combined, kindOf, type ArchivedFile } from './manifest.ts';
import { readParquet } from './parquet.ts';
import type { Draft } from './staged-files.ts';

export type PlacedHit = Hit & { partition: number; offset: number };

export interface FileInHand {
  file: ArchivedFile;
  path: string;
  /** The one under which it was written. */
  decoding: Decoding;
}

/** Whether it may hold a record that an erasure covers. */
export function isCovered(
  { erasures }: Eraser,
  { incarnation, offsets, firstArrival: arrived, rows, ticks }: ArchivedFile,
): boolean {
  if (rows === ticks) return false;
  return erasures.some((one) =>
    offsets.some(([partition, offset]) => covers(one, { incarnation, partition, offset, arrived })),
  );
}

async function hitsInRaw(sandbox: Sandbox, eraser: Eraser, { file, path }: FileInHand): Promise<PlacedHit[]> {
  const hits: PlacedHit[] = [];
  for await (const slices of rawRecordsOf(sandbox, file, path)) {
    for (const slice of slices) {
      const { partition, offsets } = slice;
      for (const [index, hit] of await eraser.find(slice, file.incarnation))
        hits.push({ ...hit, partition, offset: offsets[index]! });
    }
  }
  return hits;
}

async function hitsInColumns(
  sandbox: Sandbox,
  eraser: Eraser,
  { file, path, decoding }: FileInHand,
  fields: string[],
): Promise<PlacedHit[]> {
  const times = decoding.fields.filter(
    ({ name, type }) => type === 'timestamp' && eraser.erasures.some((one) => one.eventTime === name),
  );
  const timesSql = times.map(({ name }) => `epoch_us(${identifier(storedName(name))})`).join(', ');
  const hits = new Map<string, PlacedHit>();
  for (const field of fields) {
    const rows = await sandbox.rows<[string, number, number, number, string]>(
      `select * from (
         select sha256($1 || trim(${identifier(storedName(field))}::varchar, ' ')) as hash, _partition, _offset::double,
           epoch_ms(_arrived)::double, json_array(${timesSql})::varchar from ${readParquet([path])})
       where hash in (select unnest(string_split($2, ',')))`,
      [eraser.salt, eraser.erasures.map(({ hash }) => hash).join()],
    );
    for (const [hash, partition, offset, arrived, values] of rows) {
      const entry = { incarnation: file.incarnation, partition, offset, arrived };
      const erasure = eraser.ofHash(hash, field).find((one) => covers(one, entry));
      const time = (JSON.parse(values) as (number | null)[])[
        times.findIndex(({ name }) => name === erasure?.eventTime)
      ];
      if (erasure) hits.set(`${partition}.${offset}`, { erasure, partition, offset, time: time ?? undefined });
    }
  }
  return [...hits.values()];
}

/** The columns are searched where they are what the erasures mean. Otherwise the raw records are, which is slower. */
export function findErased(sandbox: Sandbox, eraser: Eraser, inHand: FileInHand): Promise<PlacedHit[]> {
  const { file, decoding } = inHand;
  const fieldOf = ({ fields }: Decoding, name: string): unknown => fields.find((field) => field.name === name);
  const meaning = (one: Decoding, name: string | undefined): string => {
    const { type, from, index, format } = (fieldOf(one, name ?? '') ?? {}) as Partial<Decoding['fields'][number]>;
    return JSON.stringify([type, from, index, format]);
  };
  const isAlike = eraser.erasures.every((one) =>
    [...one.fields, one.eventTime].every((name) => meaning(one.decoding, name) === meaning(decoding, name)),
  );
  if (file.undecodable || (file.raw && !isAlike)) return hitsInRaw(sandbox, eraser, inHand);
  const fields = new Set(eraser.erasures.flatMap((one) => one.fields).filter((name) => fieldOf(decoding, name)));
  return hitsInColumns(sandbox, eraser, inHand, [...fields]);
}

/** They are valid until the next call with this sandbox. Offsets and arrivals keep the file's bounds. */
export async function draftsWithout(sandbox: Sandbox, { file, path }: FileInHand, hits: PlacedHit[]): Promise<Draft[]> {
  const ticks = hits.map(({ partition, offset, time }) => [partition, offset, tickRecord({ time }).value.toString()]);
  await sandbox.rows(
    `create or replace table erased as
     select tick[1]::integer as _partition, tick[2]::bigint as _offset, encode(tick[3]) as _tick
     from (select unnest(from_json($1, '[["VARCHAR"]]')) as tick)`,
    [JSON.stringify(ticks)],
  );
  const share = (rows: number): Pick<Draft, 'rows' | 'rawBytes'> => ({
    rows,
    rawBytes: Math.ceil((file.rawBytes * rows) / file.rows),
  });
  const alike = { ...kindOf(file), ...combined([file]) };
  const stored = `${readParquet([path])} stored`;
  const reason = literal(TICK_REASON);
  const drafts: Draft[] = [
    {
      ...alike,
      ...share(file.rows - hits.length),
      query: `select stored.* from ${stored} anti join erased using (_partition, _offset) order by _partition, _offset`,
    },
    {
      ...alike,
      ...share(hits.length),
      ticks: hits.length,
      undecodable: true,
      raw: true,
      query: `select _partition, _offset, _arrived, '' as _origin, 0::bigint as _line, ${literal(TICK_LAYOUT)} as _layout,
        _tick as _raw, ${reason} as _reason, ${reason} as _fault from ${stored} join erased using (_partition, _offset)`,
    },
  ];
  return drafts.filter(({ rows }) => rows > 0);
}
