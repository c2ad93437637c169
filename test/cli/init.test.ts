import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { draftOf } from '../../src/cli/init/draft.ts';
import { render } from '../../src/cli/init/render.ts';
import { readSample } from '../../src/cli/init/sample.ts';
import { loadPipelines } from '../../src/cli/load-pipeline.ts';
import { tarOf } from '../formats/archives.ts';
import { chunked, typed } from '../formats/reading.ts';
import { commandIn, scratch } from '../support/command.ts';

/** The source that init writes, once it has been validated, and the records that it reads from the same file. */
async function initialised(file) {
  const text = render(await draftOf(await readSample(chunked(file), {})), 'a file\n', []);
  const [{ sources, tables }] = await loadPipelines([join(scratch({ 'pipeline.yaml': text }), 'pipeline.yaml')]);
  const { decoding, eventTime, key } = sources[0];
  const documents = (version) => parseAllDocuments(text, { version }).map((document) => document.toJS());
  expect(documents('1.1')).toEqual(documents('1.2'));
  const sums = tables[0].shape.measures.flatMap(({ column }) => column ?? []);
  return { text, eventTime, key, sums, records: await typed(file, decoding.format, decoding.fields) };
}

const START = '2026-03-01T12:00:00Z';
const TIMES = '"2026-03-01 12:00:00",,"2026-03-01 12:00:09",9,0';

test.each([
  [
    'Asterisk',
    `"","0045","112","out","""Desk"" <0045>","SIP/a-1","","Dial","SIP/112,30",${TIMES},"NO ANSWER","DOCUMENTATION","1772366400.10",""\n`,
    { eventTime: 'start', key: 'src', sums: ['duration', 'billsec'] },
    {
      src: '0045',
      dst: '112',
      start: START,
      answer: null,
      duration: 9,
      disposition: 'NO ANSWER',
      uniqueid: '1772366400.10',
    },
  ],
  [
    'FreeSWITCH',
    `"Desk","0045","112","default",${TIMES},"NO_ANSWER","0b0e-1","","","PCMU","PCMU"\n`,
    { eventTime: 'start_stamp', key: 'caller_id_number' },
    { caller_id_number: '0045', destination_number: '112', start_stamp: START, billsec: 0, hangup_cause: 'NO_ANSWER' },
  ],
  [
    'Cisco',
    '"cdrRecordType","dateTimeOrigination","origIpAddr","callingPartyNumber","dateTimeConnect","duration","pkid"\n' +
      'INTEGER,INTEGER,INTEGER,VARCHAR(50),INTEGER,INTEGER,UNIQUEIDENTIFIER\n1,1772366400,-1062731519,"1001",0,0,"a-1"\n',
    { eventTime: 'dateTimeOrigination', key: 'callingPartyNumber', sums: ['duration'] },
    { dateTimeOrigination: START, callingPartyNumber: '1001', dateTimeConnect: 0 },
  ],
])("knows %s's call records", async (vendor, file, choices, record) => {
  const found = await initialised(file.repeat(2));
  expect(found).toMatchObject({ ...choices, records: [record, record] });
  expect(found.text).toContain(vendor);
});

test('types a spreadsheet, and keeps odd names as text', async () => {
  const header = 'Start: #1;no;Größe;größe;;Amount;records;Bytes\n';
  const file = `Report\n${header}01.03.2026 12:00;0045;1;a;x;1.234,50;true;NULL\n13.03.2026 12:00;46;2;b;y;2;false;5\n`;
  const { records, ...choices } = await initialised(file);
  expect(choices).toMatchObject({ eventTime: 'start1', sums: ['Amount', 'Bytes'] });
  expect(Object.values(records[0])).toEqual([START, '0045', 1, 'a', 'x', '1234.500000', true, null]);
});

test('leaves what is ambiguous as text, and says so', async () => {
  const { text, records } = await initialised('day;sum\n03/04/2026;1,234\n05/06/2026;2,500\n');
  expect(records[0]).toEqual({ day: '03/04/2026', sum: '1,234' });
  expect(text).toMatch(/which part is the day.*"%d\/%m\/%Y" or "%m\/%d\/%Y"[^]*format.decimalSeparator/);
});

test("reads grouped numbers as the file's other numbers are", async () => {
  expect((await initialised('bytes;cost\n1.500;0,5\n2.250;12\n')).records[0]).toEqual({
    bytes: 1500,
    cost: '0.500000',
  });
});

test('follows paths in JSON and XML, and keeps every digit of an id', async () => {
  const json = await initialised(
    '{"id":12345678901234567890,"at":1772366400000,"device":{"name":"a"},"tags":[1],"load":0.5}',
  );
  expect(json).toMatchObject({ eventTime: 'at', key: 'deviceName' });
  expect(json.records).toEqual([{ id: '12345678901234567890', at: START, deviceName: 'a', tags: [1], load: 0.5 }]);
  const xml = await initialised(`<cdrs>${`<cdr id="1"><from>007</from><at>${START}</at></cdr>`.repeat(2)}</cdrs>`);
  expect(xml.records[1]).toEqual({ id: '1', from: '007', at: START });
});

test("picks an archive's data from what else it holds", async () => {
  const { records, key } = await initialised(
    tarOf({ 'README.txt': 'Read me.\n', 'a.json': '{"load":1.5}\n{"load":2.5}' }),
  );
  expect({ records, key }).toEqual({ records: [{ load: 1.5 }, { load: 2.5 }], key: undefined });
});

test('its pipeline runs unchanged, and a file that broke counts once when it is delivered whole', async () => {
  const posts = Array.from({ length: 3000 }, (_, id) => ({
    id_str: `${id}`,
    created_at: START,
    text: `#n${id % 2} ${id ** 3}`,
  }));
  const lines = (some) => some.map((post) => `${JSON.stringify(post)}\n{"limit":{}}\n`).join('');
  const whole = gzipSync(tarOf({ 'a.json': lines(posts.slice(0, 1000)).trim(), 'b.json': lines(posts.slice(1000)) }));
  const folder = scratch({ 'posts.tgz': whole.subarray(0, whole.length * 0.7) });
  const { attempt, run, rows } = commandIn(folder);
  writeFileSync(join(folder, 'pipeline.yaml'), await run('init posts.tgz'));
  await attempt('run pipeline.yaml --input input=posts.tgz --once');
  expect(await rows('dead-letters list input')).toMatchObject([{ origin: 'posts.tgz!b.json', reason: /cut short/ }]);
  writeFileSync(join(folder, 'posts.tgz'), whole);
  await attempt('run pipeline.yaml --input input=posts.tgz --once');
  expect(await rows('query summary --interval all')).toEqual([
    { hashtag: 'n0', mentions: 1500 },
    { hashtag: 'n1', mentions: 1500 },
  ]);
});

test.each([
  ['bytes', ['1.234', '999', '12.500'], 'may be a fraction, or grouped'],
  ['imsi', ['2.3801E+14', '2.3802E+14'], 'has lost digits'],
])('a column %s of %s stays text, and says why', async (name, cells, why) => {
  const { text, records } = await initialised(`site;${name}\n${cells.map((cell) => `north;${cell}\n`).join('')}`);
  expect([text, records.map((record) => record[name])]).toEqual([expect.stringContaining(why), cells]);
});
