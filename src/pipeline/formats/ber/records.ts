/** The BER records that a source knows, and the fields that they give it. */
import type { Field, FieldType, Format } from '../../../crds/source-format.ts';
import { givenRecord, type RecordMap, type Tag, type TagType } from './tag-map.ts';
import { TAP_BATCH_FIELDS, TAP_EVENT_FIELDS } from './tap.ts';
import { TS_32298 } from './ts32298.ts';

const FIELD_TYPES: Partial<Record<TagType, FieldType>> = {
  integer: 'integer',
  unsigned: 'integer',
  boolean: 'boolean',
  amount: 'decimal',
  timestamp: 'timestamp',
  tapTime: 'timestamp',
  group: 'json',
  list: 'json',
};

export function givenRecords({ records = [] }: Pick<Format, 'records'>): RecordMap[] {
  return records.map((record) => givenRecord(record, TS_32298.find(({ name }) => name === record.name)?.fields));
}

/** Those of the records in `format.records`, or else of all the built-in ones. `record` is the whole record. */
export function berFields(format: Pick<Format, 'records'>): Field[] {
  const maps = format.records ? givenRecords(format) : [...TS_32298, { fields: TAP_EVENT_FIELDS }];
  const ofBatch = format.records ? [] : TAP_BATCH_FIELDS.map((name): Tag => ({ name, type: 'string' }));
  const fields = new Map<string, Field>([
    ['recordtype', { name: 'recordType', type: 'string' }],
    ['time', { name: 'time', type: 'timestamp' }],
  ]);
  for (const { name, type } of [...maps.flatMap((map) => [...map.fields.values()]), ...ofBatch]) {
    // SQL does not tell names apart by their case.
    if (!fields.has(name.toLowerCase())) fields.set(name.toLowerCase(), { name, type: FIELD_TYPES[type] ?? 'string' });
  }
  if (!fields.has('record')) fields.set('record', { name: 'record', type: 'json', from: '$' });
  return [...fields.values()];
}
