/** Shows a raw record as JSON when there is no source to give its fields. Every value keeps its text. */
import { isUtf8 } from 'node:buffer';
import { HeadraceError } from '../../../pipeline/errors.ts';
import { datumJson } from '../../../pipeline/formats/avro/cutter.ts';
import { datumReader } from '../../../pipeline/formats/avro/schema.ts';
import { splitValues } from '../../../pipeline/formats/delimited.ts';
import type { DelimitedLayout, Layout } from '../../../pipeline/layout.ts';
import { jsonFault } from './json-broken-span.ts';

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
function columnNames(header: string[]): string[] {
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

/** The function that it returns throws `bad-record` with the reason. */
export function plainJson(layout: Layout): (record: Buffer) => string {
  if (layout.type === 'avro') return (record) => datumJson(datumReader(layout.schema), record);
  const show = layout.type === 'json' ? compactJson : delimitedJson(layout);
  return (record) =>
    isUtf8(record)
      ? show(record)
      : refuse('The record is not UTF-8. Give a source with -f, and set its format.encoding, such as windows-1252.');
}
