/** Records that ingest wrote anew, as a JSON object with the text of each field under the field's own name. */
import { isUtf8 } from 'node:buffer';
import type { Decoding } from '../plan.ts';
import type { Cells, Cutter } from './cutter.ts';
import { jsonCutter } from './json.ts';

export function namedFieldsCutter(decoding: Decoding): Cutter {
  return jsonCutter({ ...decoding, fields: decoding.fields.map(({ name }) => ({ name, type: 'string' })) });
}

/** The texts of a record that was just cut. Undefined if one is not UTF-8. */
export function fieldTexts({ fields }: Decoding, record: Buffer, cells: Cells): Map<string, string> | undefined {
  const texts = new Map<string, string>();
  for (const [at, { name }] of fields.entries()) {
    const value = cells.value(at, record);
    if (value && !isUtf8(value)) return undefined;
    if (value) texts.set(name, value.toString());
  }
  return texts;
}
