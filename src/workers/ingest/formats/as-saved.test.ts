/** Files as people and their tools save them give the records of a clean file, or say why not. */
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import * as reading from '../../../../test/formats/reading.ts';

const { detectedType, typed, values } = reading;
const CSV = { type: 'delimited' };
const fault = (pattern) => expect.stringMatching(pattern);
const FIELDS = [
  { name: 'caller', type: 'string' },
  { name: 'start', type: 'timestamp' },
  { name: 'seconds', type: 'integer' },
  { name: 'cost', type: 'decimal', scale: 3 },
];
const CLEAN = [
  { caller: '0045', start: '2026-04-03T13:05:00Z', seconds: 3723, cost: '1234.500' },
  { caller: '007', start: '2026-04-23T00:00:00Z', seconds: 0, cost: '1.234' },
];
const HEADER = 'caller,start,seconds,cost\n';
const ROWS = '0045,2026-04-03 13:05:00,3723,1234.5\n007,2026-04-23,0,1.234\n';

describe('delimited text', () => {
  it.each([
    ['a title', `Calls in April\nExported by,billing,,\n\n${HEADER}${ROWS}`],
    ['a row of types', `${HEADER}VARCHAR(50),DATETIME,INTEGER,"DECIMAL(9,3)"\n${ROWS}`],
    ['a rule and a count', `${HEADER}------,-----,---,----\n${ROWS}\n(2 rows affected)\n`],
    ['a row of totals', `${HEADER}${ROWS}Total,,3723,1235.734`],
    ['a trailer', `${HEADER}${ROWS}TRAILER,2\nEOF\n`],
    ['a header split on colons', `caller:start:seconds:cost\n${ROWS.replaceAll(',', ';')}`],
    ['German habits', 'Caller; START ;Seconds;Cost\n0045;03.04.2026 13:05;3.723;1.234,5\n007;23.04.2026;0;1,234\n'],
    ['American habits', `${HEADER}0045,4/3/2026 1:05:00 PM,"3,723","1,234.50"\n007,4/23/2026 12:00 AM,0,1.234\n`],
    ['durations', `${HEADER}0045,"Apr 3, 2026 1:05 PM",01:02:03,1 234.5\n007,23 April 2026,0:00:00,1.234\n`],
  ])('is read with %s', async (_, text) => {
    expect(await typed(text, CSV, FIELDS)).toEqual(CLEAN);
  });

  it.each([
    ['1;03/04/2026;1;1', /which part is the day. Set the field's format/],
    ['1;2026-04-03;1;1,234', /"1,234" may be a fraction.*format.decimalSeparator/],
    ['1;2026-04-03;1.000;1', /"1.000" may be a fraction/],
    ['1;2026-04-03;01:02;1', /minutes and seconds, or hours/],
  ])('names the doubt in %s', async (row, why) => {
    expect(await typed(`caller;start;seconds;cost\n${row}`, CSV, FIELDS)).toEqual([fault(why)]);
  });

  it('follows the settings where a file does not say', async () => {
    const format = { ...CSV, header: false, decimalSeparator: ',', nullValues: ['NULL'], skipPrefixes: ['HDR', '99'] };
    expect(await typed('HDR;1;2;3\n007;NULL;1.000;1,234\n99;1;2;3', { ...format, separator: ';' }, FIELDS)).toEqual([
      { caller: '007', start: null, seconds: 1000, cost: '1.234' },
    ]);
  });

  it('keeps records that are only worded like a trailer, or stand above the header', async () => {
    expect(await values('event,n\nstart,1\nend,2', CSV)).toHaveLength(2);
    expect(await values('event,n\nstart,1\nend,', CSV)).toHaveLength(2);
    expect(await values('user,text,lang,place\nann,hi,en,Oslo\nbob,yo,en,Rome\nend,bye,,', CSV)).toHaveLength(3);
    expect(await values('kind,as\ntext,json\nvoice,ber', CSV)).toHaveLength(2);
    expect(await typed(`1,2,,\n${HEADER}${ROWS}`, CSV, FIELDS)).toEqual([fault(/above the header/), ...CLEAN]);
    expect(await typed(`${HEADER}TRAILER,2\n${ROWS}`, CSV, FIELDS)).toEqual([fault(/2 values/), ...CLEAN]);
    expect(await typed(`1,2,3,4\n${HEADER}${ROWS}`, CSV, FIELDS)).toEqual([fault(/above the header/), ...CLEAN]);
  });

  it.each([
    ['***1234,4598768,40', { a: '***1234' }],
    ['TOTAL,4598768,ok', { a: 'TOTAL' }],
    ['TOTAL,4598768,40', fault(/may be a trailer/)],
  ])('does not skip a last line as full as %s', async (line, last) => {
    expect(await values(`a,b,c\n451,459,10\n452,458,20\n${line}\n`, CSV)).toMatchObject([
      { a: '451' },
      { a: '452' },
      last,
    ]);
  });

  it('finds a trailer past the beginning, in any split', async () => {
    const text = `${HEADER}${ROWS.repeat(1200)}Total: 2400\nEOF`;
    for (const size of [7, 65_536]) expect(await values(text, CSV, [size])).toHaveLength(2400);
  });
});

describe('a code page that is not declared', () => {
  const towns = (text, encoding) => iconv.encode(`n,town\n${'1,Bern\n'.repeat(10_000)}2,${text}\n`, encoding);

  it.each([
    ['Århus Besançon Köln €', 'windows-1252'],
    ['Москва это столица России и самый большой город страны по населению', 'windows-1251'],
  ])('is found for %s', async (text, encoding) => {
    expect((await values(towns(text, encoding), CSV, [999])).at(-1)).toEqual({ n: '2', town: text });
  });

  it.each([
    ['Łódź', 'windows-1250'],
    ['Příbram Žďár', 'windows-1250'],
    ['Iğdır', 'windows-1254'],
    ['Омск', 'windows-1251'],
    ['Köln Zürich', 'cp850'],
  ])('is asked for with %s', async (text, encoding) => {
    expect((await values(towns(text, encoding), CSV)).at(-1)).toMatch('format.encoding');
    expect((await values(towns(text, encoding), { ...CSV, encoding })).at(-1).town).toBe(text);
  });
});

describe('fixed widths', () => {
  const FIXED = { type: 'fixedWidth' };
  const PLACED = [5, 20, 9, 8].map((length, at, all) => ({
    ...FIELDS[at],
    start: all.slice(0, at).reduce((sum, one) => sum + one, 0),
    length,
  }));
  const LINES = ['0045 2026-04-03 13:05:00 01:02:03 1234,500', '007  2026-04-23                 0    1,234'];
  const TEXT = `${LINES.join('\n')}\n`;

  it.each([
    ['lines', TEXT, {}],
    ['a report', `Calls\n\nFrom Began               Length   Cost\n---- ------ --- ---\n${TEXT}\nTotal: 2\n`, {}],
    ['a padded trailer', `${TEXT}${'TRAILER 2'.padEnd(42)}\n`, {}],
    ['records without line ends', LINES.join(''), { recordLength: 42 }],
  ])('are read from %s', async (_, text, settings) => {
    expect(await typed(text, { ...FIXED, ...settings }, PLACED)).toEqual(CLEAN);
    expect(await typed(iconv.encode(text, 'utf-16le', { addBOM: true }), { ...FIXED, ...settings }, PLACED)).toEqual(
      CLEAN,
    );
  });

  it('lose no record to a line of words that may be a header', async () => {
    const fields = ['a', 'b'].map((name, at) => ({ name, type: 'string', start: 10 * at, length: 9 }));
    const text = '0045122   VOICEMAIL\nANONYMOUS VOICEMAIL\n0045123   004590000\n0045124   004590100\n';
    const below = [{ a: '0045123' }, { a: '0045124' }];
    expect(await typed(text, FIXED, fields)).toMatchObject([{ a: '0045122' }, fault(/format.header/), ...below]);
    expect(await typed(text, { ...FIXED, header: true }, fields)).toMatchObject([fault(/above the header/), ...below]);
  });

  it('count characters, not bytes', async () => {
    expect(await typed(TEXT.replace('007 ', 'Åsø😀'), FIXED, PLACED)).toEqual([
      CLEAN[0],
      { ...CLEAN[1], caller: 'Åsø😀' },
    ]);
  });

  it('report a record that is cut off', async () => {
    expect(await typed(TEXT.slice(0, -3), FIXED, PLACED)).toEqual([CLEAN[0], fault(/ends within/)]);
    expect(await typed(LINES.join('').slice(0, -1), { ...FIXED, recordLength: 42 }, PLACED)).toEqual([
      CLEAN[0],
      fault(/ends within/),
    ]);
    expect(await typed(`007\n${TEXT}`, { ...FIXED, minLength: 42 }, PLACED)).toEqual([fault(/needs 42/), ...CLEAN]);
  });

  it('are detected, with their columns', async () => {
    const text = 'Ext  Call time Secs\n101  12:00:00     7\n     12:00:09   120\n';
    expect(await detectedType(text)).toBe('fixedWidth');
    expect(await values(text, FIXED)).toEqual([
      { Ext: '101', 'Call time': '12:00:00', Secs: '7' },
      { Ext: '', 'Call time': '12:00:09', Secs: '120' },
    ]);
    expect(await detectedType('when,what\n2026-04-03 13:05:00,a b\n2026-04-03 13:05:01,c d\n')).toBe('delimited');
  });

  const far = LINES.join('').replace('7', 'é').repeat(800);
  it('give the same records in any split', () => reading.checkAnySplit([far], { ...FIXED, recordLength: 42 }, 3));
  it('survive any damage', () => reading.checkAnyDamage([TEXT], FIXED));
});
