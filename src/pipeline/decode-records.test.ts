import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeRecords } from './decode-records.ts';

/** The JSON text of each value, or the reason for which its record is rejected. */
async function read(field, values, timeZone = 'UTC') {
  const decoding = { format: { type: 'json' }, fields: [{ name: 'v', ...field }], timeZone };
  const records = values.map((v) => (Buffer.isBuffer(v) ? v : Buffer.from(JSON.stringify({ v }))));
  return (await decodeRecords(decoding, { type: 'json' }, records)).map(
    ({ json, reason }) => json?.slice(5, -1) ?? reason,
  );
}

async function check(field, cases, timeZone) {
  const results = await read(
    field,
    cases.map(([text]) => text),
    timeZone,
  );
  expect(results.map((result, at) => [cases[at][0], result])).toEqual(
    cases.map(([text, wanted]) => [text, wanted instanceof RegExp ? expect.stringMatching(wanted) : wanted]),
  );
}

test('any text survives, across frames and beside rejected records', async () => {
  const unit = fc.oneof(fc.constantFrom(...'\0\x1c\x1d\x1e\x1f012\n"\\'), fc.string({ unit: 'binary', maxLength: 1 }));
  const values = fc.sample(
    fc.oneof(
      { arbitrary: fc.string({ unit }), weight: 5000 },
      { arbitrary: fc.constant({}), weight: 1 },
      { arbitrary: fc.constant(null), weight: 100 },
    ),
    { seed: 4, numRuns: 9000 },
  );
  expect(await read({ type: 'string' }, values)).toEqual(
    values.map((value) =>
      value && typeof value === 'object' ? expect.stringContaining('is an object') : JSON.stringify(value),
    ),
  );
});

test('integers are never rounded or wrapped', () =>
  check({ type: 'integer' }, [
    ['007', '7'],
    [' -5 ', '-5'],
    ['12.0', '12'],
    ['', 'null'],
    ['9223372036854775807', '9223372036854775807'],
    ['9223372036854775808', /does not fit a 64-bit/],
    ['1.5', /^field v: "1.5" is not an integer/],
    ['0x10', /not an integer/],
    ['1_000', /not an integer/],
    ['1,000', /may be a fraction, or grouped/],
    [true, /not an integer/],
  ]));

test('a batch of plain digits is read as any other', async () => {
  await check({ type: 'integer' }, [
    ['007', '7'],
    ['999999999999999999', '999999999999999999'],
    [null, 'null'],
  ]);
  await check({ type: 'integer' }, [['9999999999999999999', /does not fit/]]);
  await check({ type: 'timestamp', format: 'epochSeconds' }, [['99999999999', '"5138-11-16T09:46:39Z"']]);
  await check({ type: 'timestamp', format: 'epochSeconds' }, [['100000000000', /format epochSeconds/]]);
});

test('decimals are never rounded', () =>
  check({ type: 'decimal', scale: 2 }, [
    ['1.5', '"1.50"'],
    ['-.25', '"-0.25"'],
    ['3.1400', '"3.14"'],
    ['123456789012345678901234.56', '"123456789012345678901234.56"'],
    ['1.5e-1', '"0.15"'],
    ['2E3', '"2000.00"'],
    ['1.005', /2 after it/],
    ['1e-3', /2 after it/],
    ['1,50', /not a decimal/],
  ]));

test('floats are finite, and booleans are spelled out', async () => {
  await check({ type: 'float' }, [
    ['1e3', '1000'],
    [0.1, '0.1'],
    ['NaN', /not a finite/],
    ['1e999', /not a finite/],
  ]);
  await check({ type: 'boolean' }, [
    [true, 'true'],
    ['No', 'false'],
    ['1', 'true'],
    ['2', /not a boolean/],
  ]);
});

test('timestamps are read in the spellings that are not ambiguous', () => {
  const noon = '"2026-07-01T12:00:00Z"';
  const spellings = [
    '2026-07-01T12:00:00Z',
    '2026-07-01T12:00Z',
    '2026-07-01 14:00:00',
    '2026/07/01 14:00',
    '2026-07-01T07:00:00-05:00',
    '2026-07-01 17:30:00 +0530',
    '2026-07-01T13:00+01',
    '2026-07-01 12:00:00 UTC',
    '20260701140000',
    '20260701T120000Z',
    '20260701130000+0100',
    'Wed Jul 01 12:00:00 +0000 2026',
    'Wed, 01 Jul 2026 12:00:00 GMT',
    '01-Jul-2026 14:00:00',
    '2026-07-01 02:00:00 PM',
  ];
  return check(
    { type: 'timestamp' },
    [
      ...spellings.map((text) => [text, noon]),
      ['2026-01-01', '"2025-12-31T23:00:00Z"'],
      ['1969-12-31T23:59:59.000001Z', '"1969-12-31T23:59:59.000001Z"'],
      ['03/04/2026', /does not say which part is the day/],
      ['01/02/03', /does not say/],
      [1782907200, /epochSeconds/],
      ['2026-02-30', /known spelling/],
      ['infinity', /known spelling/],
      ['epoch', /known spelling/],
      ['01-Jul-26', /known spelling/],
    ],
    'Europe/Copenhagen',
  );
});

test.each(['UTC', 'America/New_York'])(
  'a common timestamp is read alike with and without an unusual one beside it (%s)',
  async (zone) => {
    const common = [
      '2026-07-01 12:00:00',
      '2026-07-01T12:00:00.1234567Z',
      '2026-03-08 02:30:00',
      '2026-11-01T01:30:00',
      '0001-01-01 24:00:00',
    ];
    const alone = await read({ type: 'timestamp' }, common, zone);
    expect(alone[1]).toBe('"2026-07-01T12:00:00.123456Z"');
    expect(await read({ type: 'timestamp' }, [...common, '20260701'], zone)).toEqual([
      ...alone,
      expect.stringContaining('2026-07-01T'),
    ]);
  },
);

test('timestamps follow a given format', async () => {
  await check({ type: 'timestamp', format: 'epochSeconds' }, [
    [86400, '"1970-01-02T00:00:00Z"'],
    ['-1.5', '"1969-12-31T23:59:58.500Z"'],
    [1782907200000, /format epochSeconds/],
  ]);
  await check({ type: 'timestamp', format: 'epochMillis' }, [[1782907200123, '"2026-07-01T12:00:00.123Z"']]);
  await check(
    { type: 'timestamp', format: '%d/%m/%Y %H:%M' },
    [
      ['03/04/2026 09:00', '"2026-04-03T00:00:00Z"'],
      ['03/04/26 09:00', /format %d/],
    ],
    'Asia/Tokyo',
  );
});

test('a missing value, bytes that are not UTF-8 and embedded JSON', async () => {
  await check({ type: 'string', required: true }, [
    [null, /required/],
    [Buffer.from('{"v":"caf\xe9"}', 'latin1'), /format.encoding/],
    ['', '""'],
  ]);
  await check({ type: 'json' }, [
    [Buffer.from('{"v": {"n":\n 12345678901234567890123}}'), '{"n":12345678901234567890123}'],
    ['text', '"text"'],
  ]);
});
