import { createRequire } from 'node:module';
import { Client, types } from 'cassandra-driver';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { batchesOf } from '../batches.ts';
import { frameEncoder } from './batch-frame.ts';

const require = createRequire(import.meta.url);
const Encoder = require('cassandra-driver/lib/encoder.js');
const { BatchRequest } = require('cassandra-driver/lib/requests.js');
const { DefaultExecutionOptions } = require('cassandra-driver/lib/execution-options.js');

const { text, bigint } = types.dataTypes;
const meta = { columns: [text, text, bigint, text, text, bigint].map((code) => ({ type: { code } })) };

test('a frame is byte for byte the one that the driver makes', () => {
  // It never connects.
  const client = new Client({ contactPoints: ['127.0.0.1'], policies: { timestampGeneration: null! } });
  const { localQuorum: consistency, localSerial: serialConsistency } = types.consistencies;
  const options = DefaultExecutionOptions.create({ logged: false, consistency, serialConsistency }, client);
  const encoder = new Encoder(4, (client as unknown as { options: object }).options);
  const encode = frameEncoder();

  const anyText = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('\ud800', '語'.repeat(5000)));
  const version = fc.integer({ min: 1, max: 2 ** 48 });
  const row = fc.record({ key: anyText, time: fc.maxSafeInteger(), origin: anyText, value: anyText, version });
  const rows = fc.array(row, { minLength: 1 });
  const id = fc.uint8Array({ minLength: 16, maxLength: 16 }).map((bytes) => Buffer.from(bytes));
  const property = fc.property(anyText, rows, id, fc.nat(32_767), (partition, rows, id, streamId) => {
    const queries = rows.map((r) => ({
      queryId: id,
      meta,
      params: [partition, r.key, r.time, r.origin, r.value, r.version],
    }));
    const [batch] = batchesOf([[partition, rows]], { rows: Infinity, size: Infinity });
    const expected: Buffer = new BatchRequest(queries, options).write(encoder, streamId);
    expect(encode(batch!, { protocolVersion: 4, streamId, id }).toString('hex')).toBe(expected.toString('hex'));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
