/** Finds fields in an Avro datum, by way of its JSON, so that paths and types mean the same in both formats. */
import { HeadraceError, messageOf } from '../../errors.ts';
import type { AvroLayout } from '../../layout.ts';
import type { Decoding } from '../../plan.ts';
import type { Cutter } from '../cutter.ts';
import { jsonCutter } from '../json.ts';
import { DatumFault, DatumInput } from './datum-input.ts';
import { datumReader, type DatumReader } from './schema.ts';

/** Throws `bad-record` unless the span is exactly one datum. */
export function datumJson(read: DatumReader, bytes: Buffer, start = 0, end = bytes.length): string {
  const input = new DatumInput(bytes, start, end);
  try {
    const json = read(input);
    if (input.at < end) throw new DatumFault(`${end - input.at} bytes follow its end`);
    return json;
  } catch (error) {
    if (!(error instanceof DatumFault)) throw error;
    throw new HeadraceError('bad-record', `the record does not fit its Avro schema: ${error.message}.`);
  }
}

export function avroCutter(decoding: Decoding, { schema }: AvroLayout): Cutter | string {
  let read: DatumReader;
  try {
    read = datumReader(schema);
  } catch (error) {
    return messageOf(error);
  }
  const cutter = jsonCutter(decoding);
  return {
    cut(bytes, start, end, cells) {
      let json: Buffer;
      try {
        json = Buffer.from(datumJson(read, bytes, start, end));
      } catch (error) {
        if (error instanceof HeadraceError) return error.message;
        throw error;
      }
      const fault = cutter.cut(json, 0, json.length, cells);
      for (let field = 0; field < cells.starts.length; field++) {
        if (cells.starts[field]! >= 0) cells.setUnescaped(field, cells.value(field, json)!);
      }
      return fault;
    },
  };
}
