/** Checks what a format's schema cannot. */
import type { BerRecord } from '../../crds/ber-tags.ts';
import { hint } from '../../crds/problem.ts';
import type { Format } from '../../crds/source-format.ts';
import { messageOf } from '../errors.ts';
import type { Fault } from '../outcome.ts';
import { datumReader } from './avro/schema.ts';
import { tagOf } from './ber/tag-map.ts';

function schemaFaults(schema: string | undefined): Fault[] {
  try {
    if (schema !== undefined) datumReader(schema);
    return [];
  } catch (error) {
    return [{ path: ['spec', 'format', 'schema'], message: messageOf(error) }];
  }
}

function tagFault({ fields }: BerRecord, at: number): string | undefined {
  const { name, parent } = fields[at]!;
  const earlier = fields.slice(0, at);
  const holders = earlier.filter(({ type }) => type === 'group' || type === 'list').map((holder) => holder.name);
  if (parent !== undefined && !holders.includes(parent))
    return `no earlier group or list "${parent}". ${hint(parent, holders)}`;
  if (parent === undefined && name === 'recordType')
    return "recordType is the record's own name. Call this recordTypeCode.";
  const siblings = earlier.filter((other) => other.parent === parent);
  const twin = siblings.find((other) => other.name === name || tagOf(other) === tagOf(fields[at]!));
  return twin && `it has the name or the tag of ${twin.name}.`;
}

export function formatFaults({ schema, records = [] }: Format): Fault[] {
  const tagFaults = records.flatMap((record, index): Fault[] => {
    const path = ['spec', 'format', 'records', index];
    const twin = records.slice(0, index).find((other) => tagOf(other) === tagOf(record));
    if (twin) return [{ path, message: `it has the tag of ${twin.name}.` }];
    return record.fields.flatMap((_, at) => {
      const message = tagFault(record, at);
      return message === undefined ? [] : [{ path: [...path, 'fields', at], message }];
    });
  });
  return [...schemaFaults(schema), ...tagFaults];
}
