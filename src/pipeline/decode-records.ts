/** Shows records as a job's first step would see them. */
import { Decoder, GOOD_RECORDS } from './decode/decoder.ts';
import { envelopeEncoder } from './envelope.ts';
import { layoutId, type Layout } from './layout.ts';
import type { Decoding } from './plan.ts';
import { sliceOf } from './slice.ts';
import { POSITION } from './sql/row-wise.ts';
import { Sandbox } from './sql/sandbox.ts';
import { jsonObject, storedSql, toJson, type Stored } from './values.ts';

export type Decoded = { json: string } | { reason: string };

/** Opens a sandbox for the call, so give it thousands of records at a time. */
export async function decodeRecords(decoding: Decoding, layout: Layout, records: Buffer[]): Promise<Decoded[]> {
  const { fields } = decoding;
  const envelope = envelopeEncoder(layoutId(layout), '')(0);
  const sandbox = await Sandbox.open();
  try {
    const decoder = new Decoder(sandbox, decoding, () => Promise.resolve(layout));
    const decoded = new Array<Decoded>(records.length);
    const rejections = await decoder.load([sliceOf(records.map((value) => ({ value, envelope })))]);
    for (const [position, reason] of rejections) decoded[position] = { reason };
    const rows = await sandbox.rows<[number, string]>(
      `select ${POSITION}::integer, json_array(${fields.map(storedSql).join(', ')})::varchar from (${GOOD_RECORDS})`,
    );
    const names = fields.map(({ name }) => name);
    for (const [position, values] of rows) {
      const cells = (JSON.parse(values) as Stored[]).map((value, field) => toJson(value, fields[field]!));
      decoded[position] = { json: jsonObject(names, cells) };
    }
    return decoded;
  } finally {
    sandbox.close();
  }
}
