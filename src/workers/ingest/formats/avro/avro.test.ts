import { once } from 'node:events';
import { createServer } from 'node:http';
import { deflateRawSync } from 'node:zlib';
import { crc32 } from '@node-rs/crc32';
import avsc from 'avsc';
import fc from 'fast-check';
import { compressSync } from 'snappy';
import { describe, expect, it, onTestFinished } from 'vitest';
import * as reading from '../../../../../test/formats/reading.ts';
import { plainJson } from '../plain-json.ts';
import { readMessage } from '../read-message.ts';
import { fingerprint } from './fingerprint.ts';
import { SchemaRegistry } from './schema-registry.ts';

/** The twenty datums of CELLS, as the bzip2, xz and zstd libraries compress them. */
const PACKED = {
  bzip2: 'QlpoOTFBWSZTWQT/fr8AAABxAFVVVVVVAAoEIAAhJQRoyaYj0CgAxGmmjTSGfCPHMuu508r7a+Pv2ZJWBGQQ8EaBGxdyRThQkAT/fr8=',
  xz: '/Td6WFoAAATm1rRGAgAhARYAAAB0L+Wj4AB3AC1dAAACY8lUWGRvZ94BQpPX+8+BRnAtjoCqqZLZ0pU9aKC+q3ItdkN4C3tkU28W4AAAAACb426AxpIWtwABSXhpuONfH7bzfQEAAAAABFla',
  zstandard: 'KLUv/QRYxQEA8AAIY2VsbAIEBggKDA4QEhQWGBocHiAiJCYIY2VsbBIEAkDAAQYEHGBAwAEGBBxgQMABBgTcFCNC+jgM',
};

const { shown, typed, values, chunkSizes, seededRuns } = reading;
const AVRO = { type: 'avro' };
const SYNC = Buffer.from('0123456789abcdef');
const record = (fields, name = 'Row') => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const encode = (schema, value) => avsc.Type.forSchema(schema).toBuffer(value);
const CELL = record({ n: 'long', kind: 'string' });
const CELLS = Array.from({ length: 20 }, (_, n) => ({ n, kind: 'cell' }));
const DATUMS = Buffer.concat(CELLS.map((cell) => encode(CELL, cell)));

function container(schema, blocks, codec = 'null') {
  const metadata = { 'avro.schema': JSON.stringify(schema), 'avro.codec': codec };
  const body = blocks.flatMap(([count, bytes]) => [encode('long', count), encode('bytes', bytes), SYNC]);
  return Buffer.concat([Buffer.from('Obj\x01'), encode({ type: 'map', values: 'string' }, metadata), SYNC, ...body]);
}

const BLOCKS = {
  null: DATUMS,
  deflate: deflateRawSync(DATUMS),
  snappy: Buffer.concat([compressSync(DATUMS), Buffer.from(crc32(DATUMS).toString(16).padStart(8, '0'), 'hex')]),
  ...Object.fromEntries(Object.entries(PACKED).map(([codec, text]) => [codec, Buffer.from(text, 'base64')])),
};
const twice = (codec) => container(CELL, Array(2).fill([20, BLOCKS[codec]]), codec);
const FILES = Object.keys(BLOCKS).map(twice);

describe('a container', () => {
  it.each(Object.keys(BLOCKS))('is read with the codec %s', async (codec) => {
    expect(await values(twice(codec), AVRO)).toEqual([...CELLS, ...CELLS]);
  });

  it.each(Object.keys(BLOCKS))('reports a block of the codec %s that ends anywhere too early', async (codec) => {
    for (let length = 0; length < BLOCKS[codec].length - 1; length++) {
      const file = container(CELL, [[20, BLOCKS[codec].subarray(0, length)]], codec);
      expect(await values(file, AVRO)).toEqual([expect.stringContaining('cannot be read')]);
    }
  });

  it('gives the same records in any split', () => reading.checkAnySplit(FILES, AVRO));
  it('gives whole blocks before a cut', () => reading.checkAnyCut(FILES, AVRO, { mayEndCleanly: true }));
  it('survives any damage', () => reading.checkAnyDamage(FILES, AVRO, { count: 400 }));

  it.each([
    ['is cut short', twice('null').subarray(0, -3), /cut short at byte/],
    ['has another sync marker', Buffer.concat([twice('null').subarray(0, -1), Buffer.from('!')]), /sync marker/],
  ])('keeps the blocks before one that %s', async (_, file, fault) => {
    expect(await values(file, AVRO)).toEqual([...CELLS, expect.stringMatching(fault)]);
  });

  it.each([
    ['2^40 nulls', record({ a: { type: 'array', items: 'null' } }), encode('long', 2 ** 40), /limit of 1048576 values/],
    ['a million nulls', record({ a: { type: 'array', items: 'null' } }), Buffer.from([128, 137, 122, 0]), /too large/],
    ['endless nesting', record({ a: 'Row' }), Buffer.alloc(1), /64 levels/],
    ['a wrong count', CELL, DATUMS, /bytes follow/],
  ])('refuses a block with %s', async (_, schema, block, fault) => {
    expect(await values(container(schema, [[1, block]]), AVRO)).toEqual([expect.stringMatching(fault)]);
  });

  it('refuses a block that expands past the limit', async () => {
    const file = container(CELL, [[1, deflateRawSync(Buffer.alloc(65 * 2 ** 20))]], 'deflate');
    expect(await values(file, AVRO)).toEqual([expect.stringContaining('limit of 64 MiB')]);
  });
});

describe('datums', () => {
  const withSchema = (schema) => ({ type: 'avro', schema: JSON.stringify(schema) });

  it('are read as avsc wrote them', async () => {
    const schema = {
      ...record({
        text: 'string',
        maybe: ['null', 'int'],
        list: { type: 'array', items: record({ on: 'boolean', ratio: 'double' }, 'Item') },
        named: { type: 'map', values: 'net.Item' },
        state: { type: 'enum', name: 'State', symbols: ['UP', 'DOWN'] },
      }),
      namespace: 'net',
    };
    const item = fc.record({ on: fc.boolean(), ratio: fc.double({ noNaN: true, noDefaultInfinity: true }) });
    const row = fc.record({
      text: fc.string({ unit: 'grapheme' }),
      maybe: fc.option(fc.integer()),
      list: fc.array(item),
      named: fc.dictionary(fc.stringMatching(/^[a-z"]{0,5}$/), item),
      state: fc.constantFrom('UP', 'DOWN'),
    });
    const type = avsc.Type.forSchema(schema);
    const property = fc.asyncProperty(fc.array(row), chunkSizes, async (rows, sizes) => {
      const found = await values(Buffer.concat(rows.map((one) => type.toBuffer(one))), withSchema(schema), sizes);
      expect(found).toEqual(JSON.parse(JSON.stringify(rows)));
    });
    await fc.assert(property, seededRuns(60));
  });

  it('keep every digit of a long', async () => {
    const long = avsc.types.LongType.__with({
      toBuffer: (value) => Buffer.from(BigInt64Array.of(value).buffer),
      fromBuffer: (bytes) => bytes.readBigInt64LE(),
      fromJSON: BigInt,
      toJSON: Number,
      isValid: () => true,
      compare: () => 0,
    });
    const longs = [2n ** 63n - 1n, -(2n ** 63n), 2n ** 53n + 1n, 2n ** 48n, -(2n ** 48n) - 1n, -1n];
    const found = await shown(Buffer.concat(longs.map((value) => long.toBuffer(value))), withSchema('long'));
    expect(found.map(({ json }) => json)).toEqual(longs.map((value) => `{"value":${value}}`));
  });

  it.each([
    ['long', 'timestamp-millis', -1500, '1969-12-31T23:59:58.500Z'],
    ['long', 'timestamp-micros', 1_782_907_200_000_001, '2026-07-01T12:00:00.000001Z'],
    ['long', 'timestamp-nanos', 1_000_000_001, '1970-01-01T00:00:01.000000001Z'],
    ['long', 'local-timestamp-millis', 86_400_000, '1970-01-02T00:00:00'],
    ['int', 'date', 20_635, '2026-07-01'],
    ['int', 'time-millis', 3_723_004, '01:02:03.004'],
    ['bytes', 'decimal', Buffer.from([0xff, 0xfb]), '-0.05'],
    ['string', 'timestamp-millis', 'ignored', 'ignored'],
    ['float', 'unknown', 0.1, 0.1],
  ])('of %s as %s', async (type, logicalType, value, expected) => {
    const format = withSchema(record({ v: { type, logicalType, precision: 9, scale: 2 } }));
    expect(await values(encode(type, value), format)).toEqual([{ v: expected }]);
  });

  it('give typed fields by path', async () => {
    const schema = record({ at: { type: 'long', logicalType: 'timestamp-millis' }, cell: CELL }, 'Event');
    const fields = [
      { name: 'at', type: 'timestamp' },
      { name: 'n', from: 'cell.n', type: 'integer' },
      { name: 'lacking', type: 'string' },
    ];
    expect(await typed(encode(schema, { at: 60_000, cell: CELLS[7] }), withSchema(schema), fields)).toEqual([
      { at: '1970-01-01T00:01:00Z', n: 7, lacking: null },
    ]);
  });

  it("may be in the single-object encoding, with the specification's fingerprint", async () => {
    expect(fingerprint('{"type": "int"}').readBigInt64LE()).toBe(8_247_732_601_305_521_295n);
    const prefix = Buffer.concat([Buffer.from([0xc3, 1]), fingerprint(JSON.stringify(CELL))]);
    const messages = Buffer.concat(CELLS.flatMap((cell) => [prefix, encode(CELL, cell)]));
    expect(await values(messages, withSchema(CELL))).toEqual(CELLS);
  });

  it('are refused without a schema', () => expect(shown(DATUMS, AVRO)).rejects.toThrow('format.schema'));
});

describe("Confluent's framing", () => {
  const ANSWERS = {
    '/r/schemas/ids/1': { schema: JSON.stringify(CELL) },
    '/r/schemas/ids/2': {
      schema: JSON.stringify({ ...record({ a: 'Cell', b: 'net.Cell' }), namespace: 'net' }),
      references: [{ name: 'net.Cell', subject: 'cell', version: 3 }],
    },
    '/r/subjects/cell/versions/3?deleted=true': { schema: JSON.stringify({ ...CELL, name: 'net.Cell' }) },
    '/r/schemas/ids/3': { schema: 'syntax = "proto3";', schemaType: 'PROTOBUF' },
  };

  async function registry(path = '/r/', password = 'secret') {
    const asked = [];
    const server = createServer(({ url, headers }, response) => {
      asked.push(url);
      const missing = { error_code: url.startsWith('/r/') ? 40_403 : 404 };
      if (headers.authorization !== `Basic ${btoa('user:secret')}`) response.writeHead(401).end();
      else response.writeHead(ANSWERS[url] ? 200 : 404).end(JSON.stringify(ANSWERS[url] ?? missing));
    }).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server, 'listening');
    const url = `http://127.0.0.1:${server.address().port}${path}`;
    const schemas = new SchemaRegistry({ url, credentials: { username: 'user', password } });
    const read = async (prefix, ...cells) => {
      const message = Buffer.concat([Buffer.from(prefix), ...cells.map((cell) => encode(CELL, cell))]);
      const [{ layout, records }] = await readMessage(message, { format: AVRO, fields: [] }, { schemas });
      return records[0].fault ?? JSON.parse(plainJson(layout)(records[0].bytes));
    };
    return { asked, read };
  }

  it('asks once for each schema, and follows references', async () => {
    const { asked, read } = await registry();
    expect([await read([0, 0, 0, 0, 1], CELLS[1]), await read([0, 0, 0, 0, 1], CELLS[2])]).toEqual(CELLS.slice(1, 3));
    expect(asked).toHaveLength(1);
    expect(await read([0, 0, 0, 0, 2], CELLS[1], CELLS[2])).toEqual({ a: CELLS[1], b: CELLS[2] });
  });

  it('makes a fault of a message that can never be read', async () => {
    const { read } = await registry();
    expect(await read([0, 0, 0, 0, 9])).toMatch('not in the schema registry');
    expect(await read([0, 0, 0, 0, 3])).toMatch('PROTOBUF');
    expect(await read([1, 0, 0, 0, 1])).toMatch('framing');
  });

  it.each([
    ['/wrong', 'secret', 'its URL'],
    ['/r', 'wrong', 'its credentials'],
  ])('loses no message to a wrong setting (%s, %s)', async (path, password, advice) => {
    const { read } = await registry(path, password);
    await expect(read([0, 0, 0, 0, 1])).rejects.toMatchObject({
      retriable: true,
      message: expect.stringContaining(advice),
    });
  });
});
