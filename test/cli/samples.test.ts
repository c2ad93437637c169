/** The public samples, against the figures that other tools counted. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse as parseCsv } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { commandIn, ROOT, scratch } from '../support/command.ts';
import { sample } from '../support/samples.ts';

/** The data files, each with its figures. The conformance cases of hashtags have a test of their own. */
function manifest(context) {
  const rows = parseCsv(readFileSync(sample('MANIFEST.tsv', context)), { delimiter: '\t', columns: true });
  return rows
    .filter(({ file }) => !file.endsWith('.yml'))
    .map(({ file, expected }) => ({
      file,
      path: sample(file, context),
      brokenAt: /NOT WELL-FORMED.*line (\d+)/.exec(expected)?.[1],
      figures: Object.fromEntries(expected.split('; ').map((figure) => figure.split(/=(.*)/s).slice(0, 2))),
    }));
}

const count = (items, holds) => items.filter(holds).length;
const counters = (records) => records.flatMap((record) => Object.values(record.counters));
const distinct = (records, valueOf) => new Set(records.map(valueOf)).size;

function top(records, name) {
  const counts = new Map();
  for (const record of records) counts.set(record[name], (counts.get(record[name]) ?? 0) + 1);
  return [...counts]
    .sort((a, b) => b[1] - a[1])
    .slice(0, 3)
    .map((pair) => pair.join(':'))
    .join();
}

const FIGURES = {
  records: (records) => records.length,
  object_rows: (records) => records.length,
  managed_objects: (records) => records.length,
  call_events: (records) => records.length,
  fields: (records) => Object.keys(records[0]).length,
  header_rows: (records) => Number(!('column0' in records[0])),
  event_tags: (records) => {
    const of = (type) => count(records, ({ recordType }) => recordType === type);
    return `{10: ${of('mobileTerminatedCall')}, 14: ${of('gprsCall')}}`;
  },
  of_which_VsDataContainer: (records) => count(records, (record) => record.class === 'VsDataContainer'),
  parameters: (records) => records.flatMap(({ attributes }) => Object.keys(attributes)).length,
  counter_values: (records) => counters(records).length,
  sum_of_plain_integers: (records) =>
    counters(records).reduce((sum, text) => sum + (/^-?\d+$/.test(text) ? Number(text) : 0), 0),
  suspect_rows: (records) => count(records, ({ suspect }) => suspect),
  multi_value: (records) => count(counters(records), (text) => text?.includes(',')),
  empty: (records) => count(counters(records), (text) => text === null),
  rows_with_count_mismatch: (records) => {
    const names = new Set(records.flatMap((record) => Object.keys(record.counters)));
    return count(records, (record) => Object.keys(record.counters).length !== names.size);
  },
  callers: (records) => distinct(records, ({ caller }) => caller),
  senders: (records) => distinct(records, ({ sender }) => sender),
  days: (records) => distinct(records, ({ timestamp }) => Math.floor(timestamp / 86_400)),
  distinct_lines: (records) => distinct(records, (record) => JSON.stringify(record)),
  missed: (records) => count(records, ({ duration }) => duration === '-1'),
  answered_seconds: (records) => records.reduce((sum, { duration }) => sum + Math.max(0, duration), 0),
  top_callers: (records) => top(records, 'caller'),
  top_senders: (records) => top(records, 'sender'),
  'equals_weather.json': (records, context) => {
    const text = readFileSync(sample('avro/weather.json', context), 'utf8').trim();
    return records.map((record) => JSON.stringify(record)).join('\n') === text ? 'yes' : 'no';
  },
};
/** These describe a file's encoding, which its records do not show. */
const NOT_OF_RECORDS = ['codec', 'blocks', 'trailer_count', 'tlvs'];

test('each sample gives its figures through parse', async (context) => {
  const { attempt } = commandIn(ROOT);
  for (const { file, path, figures, brokenAt } of manifest(context)) {
    const { status, stdout, stderr } = await attempt('parse', path);
    expect.soft(status, `${file}: ${stderr}`).toBe(brokenAt ? 1 : 0);
    if (brokenAt) expect.soft(stderr).toContain(`${file}:${brokenAt}: The XML cannot be read`);
    const records = stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
    for (const name of brokenAt ? [] : Object.keys(figures).filter((figure) => !NOT_OF_RECORDS.includes(figure))) {
      expect.soft(String(FIGURES[name](records, context)), `${name} of ${file}`).toBe(figures[name]);
    }
  }
}, 600_000);

test('each well-formed sample runs through init and run, with no dead letter', async (context) => {
  const folder = scratch();
  const { run, serve } = commandIn(folder);
  const samples = manifest(context).filter(({ brokenAt }) => !brokenAt);
  // One run takes them all, so each pipeline's resources get a name of their own.
  for (const [at, { path }] of samples.entries()) {
    const pipeline = await run('init', path);
    writeFileSync(
      join(folder, `s${at}.yaml`),
      pipeline.replace(/(metadata: \{name|source|table): (input|summary)\b/g, `$1: s${at}`),
    );
  }
  await run('run . --data state --once', ...samples.flatMap(({ path }, at) => ['--input', `s${at}=${path}`]));
  const { url } = await serve('. --data state');
  const counts = samples.map((_, at) => `(select count(*) from s${at}) as s${at}`).join(', ');
  const [archived] = JSON.parse(await run('sql --data state -o json', `select ${counts}`));
  for (const [at, { file, figures }] of samples.entries()) {
    const records = Number(
      figures.records ?? figures.object_rows ?? figures.managed_objects ?? figures.call_events ?? 1,
    );
    expect.soft(archived[`s${at}`], file).toBe(records);
    const { rows } = await (await fetch(new URL(`v1/tables/s${at}/rows?groupBy=none&interval=all`, url))).json();
    expect.soft(rows[0]?.records ?? rows[0]?.results ?? 0, file).toBe(Number(figures.counter_values ?? records));
  }
}, 900_000);
