/** Shows a raw record as JSON when there is no source to give its fields. Every value keeps its text. */
import { isUtf8 } from 'node:buffer';
import type { Decoded } from '../../../pipeline/decode-records.ts';
import { hasCode, HeadraceError } from '../../../pipeline/errors.ts';
import { datumJson } from '../../../pipeline/formats/avro/cutter.ts';
import { datumReader } from '../../../pipeline/formats/avro/schema.ts';
import { splitValues } from '../../../pipeline/formats/delimited.ts';
import type { AvroLayout, DelimitedLayout, Layout } from '../../../pipeline/layout.ts';
import { jsonObject } from '../../../pipeline/values.ts';
import { valuesAt } from './fixed-width-columns.ts';
import { jsonFault } from './json-broken-span.ts';
import type { RawRecord } from './reader.ts';

const STRING_OR_SPACE = /("[^"\\]*(?:\\.[^"\\]*)*")|\s+/g;

function refuse(reason: string): never {
  throw new HeadraceError('bad-record', reason);
}

/** Numbers are never parsed and printed again, so long ones keep every digit. */
function compactJson(record: Buffer): string {
  const text = record.toString();
  const fault = jsonFault(text);
  return fault ? refuse(`The record is not valid JSON: ${fault}.`) : text.replace(STRING_OR_SPACE, '$1');
}

/** A column without a name, or with that of an earlier one, is called by its zero-based index. */
export function columnNames(header: string[]): string[] {
  const taken = new Set(header);
  const seen = new Set<string>(['']);
  return header.map((given, index) => {
    let name = seen.has(given) ? `${given === '' ? 'column' : `${given}_`}${index}` : given;
    while (name !== given && taken.has(name)) name += '_';
    seen.add(given);
    taken.add(name);
    return name;
  });
}

function delimitedJson(layout: DelimitedLayout): (record: Buffer) => string {
  const { header } = layout;
  const keys = columnNames(header ?? []).map((name) => JSON.stringify(name));
  const named = (header?.findLastIndex((name) => name !== '') ?? -1) + 1;
  return (record) => {
    const values = splitValues(record, layout);
    if (header) {
      while (values.length > named && values.at(-1) === '') values.pop();
      if (values.length < named || values.length > header.length) {
        const count = `${values.length} ${values.length === 1 ? 'value' : 'values'}`;
        refuse(`The record has ${count}, but the header names ${named}.`);
      }
    }
    return `{${values.map((value, at) => `${keys[at] ?? `"column${at}"`}:${JSON.stringify(value)}`).join(',')}}`;
  };
}

function textJson(layout: Exclude<Layout, AvroLayout>): (record: Buffer) => string {
  if (layout.type === 'json' || layout.type === 'namedFields') return compactJson;
  if (layout.type === 'delimited') return delimitedJson(layout);
  const { columns = [] } = layout;
  const names = columns.map(({ name }) => name);
  return (record) =>
    jsonObject(
      names,
      valuesAt(record.toString(), columns).map((value) => JSON.stringify(value)),
    );
}

/** The function that it returns throws `bad-record` with the reason. */
export function plainJson(layout: Layout): (record: Buffer) => string {
  if (layout.type === 'avro') return (record) => datumJson(datumReader(layout.schema), record);
  const show = textJson(layout);
  return (record) =>
    isUtf8(record)
      ? show(record)
      : refuse('The record is not UTF-8. Give --encoding, or set format.encoding, such as windows-1250.');
}

export function showPlainly({ bytes, fault }: RawRecord, show: (record: Buffer) => string): Decoded {
  try {
    return fault === undefined ? { json: show(bytes) } : { reason: fault };
  } catch (error) {
    if (hasCode(error, 'bad-record')) return { reason: error.message };
    throw error;
  }
}
