/** Files for the network-xml example, and what it must make of them, worked out from the generators' own records. */
import { gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import { generateConfiguration } from '../../examples/network-xml/generate-cm.js';
import { generateMeasurements } from '../../examples/network-xml/generate.js';

const start = Date.UTC(2026, 2, 1, 12);
const pm = [1, 2].map((seed) => [...generateMeasurements({ seed, count: 160, start })]);
const cm = [1, 2].map((seed) => [...generateConfiguration({ seed, count: 20, start })]);
const measured = pm.flat().flatMap((part) => part.measured ?? []);
const packed = (parts) => gzipSync(parts.map(({ line }) => `${line}\n`).join(''));

/** By their keys in the bucket. */
export const FILES = Object.fromEntries([
  ...pm.map((parts, at) => [`pm/A${at}.xml.gz`, packed(parts)]),
  ...cm.map((parts, at) => [`cm/export${at}.xml.gz`, packed(parts)]),
]);

/** Each counter's total. */
export const TOTALS = {};
for (const [name, value] of measured.flatMap(({ suspect, counters }) => (suspect ? [] : Object.entries(counters)))) {
  TOTALS[name] = (TOTALS[name] ?? 0) + (/^\d+$/.test(value) ? Number(value) : 0);
}

export const totalsOf = (rows) => Object.fromEntries(rows.map(({ counter, total }) => [counter, Number(total)]));

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

export const OBJECTS = sorted([
  ...measured.map((m) => [`${m.managedElement},${m.object}`, m.endTime, 'pm', m.measInfoId, m.suspect, m.counters]),
  ...cm.flat().flatMap(({ configured: c }) => (c ? [[c.dn, start, 'cm', c.class, false, c.attributes]] : [])),
]);

/** In the form of OBJECTS. */
export async function objectsIn(parquetFile) {
  const database = await DuckDBInstance.create();
  const connection = await database.connect();
  const query = 'select dn, epoch_ms(time)::double, kind, class, suspect, content::varchar from read_parquet($1)';
  const rows = (await connection.runAndReadAll(query, [parquetFile])).getRows();
  connection.closeSync();
  database.closeSync();
  return sorted(rows.map((row) => [...row.slice(0, -1), JSON.parse(row.at(-1))]));
}
