/** The first records of a file, as columns of text. */
import { extname } from 'node:path';
import { isLosslessNumber, parse as parseExactly } from 'lossless-json';
import type { Field, Format } from '../../crds/source-format.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { sameHeaderName } from '../../pipeline/formats/delimited.ts';
import { layoutId, type Layout } from '../../pipeline/layout.ts';
import { columnNames, plainJson, showPlainly } from '../../workers/ingest/formats/plain-json.ts';
import { isMessage } from '../../workers/ingest/formats/post/message.ts';
import { readAnyRecords } from '../../workers/ingest/formats/read-records.ts';
import type { Bytes } from '../../workers/ingest/formats/reader.ts';

export type Place = Pick<Field, 'from' | 'index' | 'start' | 'length'>;

export interface SampleColumn {
  /** What the file calls it, if anything. */
  label?: string;
  place: Place;
  /** Those that are not empty. */
  values: string[];
  /** What JSON said of them. Text formats say nothing. */
  kinds: Set<'text' | 'number' | 'nested'>;
}

export interface Sample {
  format: Format;
  layout?: Layout;
  /** Each as a JSON object. */
  records: string[];
  rejects: { line: number; reason: string }[];
  notes: Set<string>;
}

const MOST_RECORDS = 10_000;
const MOST_BYTES = 16 * 1024 * 1024;
const MOST_COLUMNS = 500;
const DEEPEST_PATH = 4;
const LONGEST_PATH = 256;
/** An object with more keys is a map, and no record. */
const MOST_KEYS = 100;

/** In an archive, the members that are most alike and hold most records are the sample. */
export async function readSample(input: Bytes, settings: Partial<Format>): Promise<Sample> {
  const groups = new Map<string, Sample & { extensions: Set<string> }>();
  let type = settings.type;
  let [count, bytes] = [0, 0];
  for await (const batch of readAnyRecords(input, settings, (found) => (type = found))) {
    const { layout, records, member, note, detected } = batch;
    const key = `${type} ${layoutId(layout)}`;
    const format = { type: type ?? 'delimited', ...settings };
    const group = groups.get(key) ?? {
      format,
      layout,
      records: [],
      rejects: [],
      notes: new Set(),
      extensions: new Set(),
    };
    groups.set(key, group);
    Object.assign(group.format, detected);
    if (note !== undefined) group.notes.add(note);
    const show = plainJson(layout);
    for (const record of records) {
      const shown = showPlainly(record, show);
      if ('json' in shown) group.records.push(shown.json);
      else group.rejects.push({ line: record.line, reason: shown.reason });
      if ('json' in shown && member !== undefined) group.extensions.add(extname(member));
      bytes += record.bytes.length;
    }
    if ((count += records.length) >= MOST_RECORDS || bytes >= MOST_BYTES) break;
  }
  const [best, other] = [...groups.values()].sort((a, b) => b.records.length - a.records.length);
  if (!best && type === undefined) throw new HeadraceError('unreadable-input', 'The archive holds no file to read.');
  const [extension, another] = best?.extensions ?? [];
  if (best && other && extension && another === undefined) best.format.members ??= `*${extension}`;
  return best ?? { format: { type: type!, ...settings }, records: [], rejects: [], notes: new Set() };
}

function delimitedColumns(header: string[] | null, rows: Record<string, string>[]): SampleColumn[] {
  const width = header?.length ?? rows.reduce((most, row) => Math.max(most, Object.keys(row).length), 0);
  const keys = header ? columnNames(header) : Array.from({ length: width }, (_, at) => `column${at}`);
  return keys.flatMap((key, index): SampleColumn[] => {
    const label = header?.[index] || undefined;
    const values = rows.flatMap((row) => row[key] || []);
    if (header && label === undefined && values.length === 0) return [];
    const isNamed =
      label && label.length <= LONGEST_PATH && header!.filter((name) => sameHeaderName(name, label)).length === 1;
    return [{ label, place: isNamed ? { from: label } : { index }, values, kinds: new Set() }];
  });
}

function fixedColumns(columns: { name: string; start: number }[], rows: Record<string, string>[]): SampleColumn[] {
  return columns.map(({ name, start }, at) => {
    const values = rows.flatMap((row) => row[name] || []);
    // The last column's values may grow, and nothing stands behind it.
    const end = columns[at + 1]?.start ?? start + 64 + values.reduce((most, { length }) => Math.max(most, length), 0);
    const label = name === `column${at}` ? undefined : name;
    return { label, place: { start, length: Math.min(end - start, 65_536) }, values, kinds: new Set() };
  });
}

/** An object's members are columns of their own, unless its path is sometimes something else. */
function pathColumns(objects: Record<string, unknown>[], path: string[]): SampleColumn[] {
  const byKey = new Map<string, unknown[]>();
  for (const object of objects) {
    for (const [key, value] of Object.entries(object)) {
      if (!byKey.has(key) && byKey.size < MOST_COLUMNS) byKey.set(key, []);
      if (value !== null && value !== '') byKey.get(key)?.push(value);
    }
  }
  return [...byKey].flatMap(([key, all]): SampleColumn[] => {
    const from = [...path, key].join('.');
    if (from === '' || from === '$' || from.length > LONGEST_PATH || (path.length > 0 && key.includes('.'))) return [];
    const isGroup = all.length > 0 && all.every(isMessage) && path.length + 1 < DEEPEST_PATH && !key.includes('.');
    const inner = isGroup ? pathColumns(all, [...path, key]) : [];
    if (inner.length > 0 && inner.length <= MOST_KEYS) return inner;
    const kinds = all.map((value) =>
      isLosslessNumber(value) ? 'number' : typeof value === 'object' ? 'nested' : 'text',
    );
    return [
      {
        label: from,
        place: { from },
        values: all.map((value, at) => (kinds[at] === 'nested' ? '{}' : String(value))),
        kinds: new Set(kinds),
      },
    ];
  });
}

function exactObject(json: string): Record<string, unknown> {
  return parseExactly(json, undefined, { onDuplicateKey: ({ newValue }) => newValue }) as Record<string, unknown>;
}

export function columnsOf({ layout, records }: Sample): SampleColumn[] {
  const rows = (): Record<string, string>[] => records.map((json) => JSON.parse(json) as Record<string, string>);
  if (layout?.type === 'delimited') return delimitedColumns(layout.header, rows()).slice(0, MOST_COLUMNS);
  if (layout?.type === 'fixedWidth') return fixedColumns(layout.columns ?? [], rows()).slice(0, MOST_COLUMNS);
  return pathColumns(records.map(exactObject), []).slice(0, MOST_COLUMNS);
}
