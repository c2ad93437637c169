/** The formats that make JSON records of a known shape at ingest, and so need no list of fields. */
import type { Field, FieldType, Format } from '../../crds/source-format.ts';
import { berFields } from './ber/records.ts';

export interface OwnFields {
  fields: Field[];
  /** Only where every record has one. */
  eventTime?: string;
}

function fieldsOf(types: Record<string, FieldType>): Field[] {
  return Object.entries(types).map(([name, type]) => ({ name, type }));
}

const POST = fieldsOf({
  id: 'string',
  time: 'timestamp',
  userId: 'string',
  username: 'string',
  text: 'string',
  lang: 'string',
  isRepost: 'boolean',
});

const PM = fieldsOf({
  managedElement: 'string',
  measInfoId: 'string',
  object: 'string',
  endTime: 'timestamp',
  periodSeconds: 'integer',
  suspect: 'boolean',
  counters: 'json',
});

const CM = fieldsOf({ dn: 'string', class: 'string', id: 'string', attributes: 'json', time: 'timestamp' });

export function ownFields(format: Format): OwnFields | undefined {
  switch (format.type) {
    case 'post':
      return { fields: POST, eventTime: 'time' };
    case 'pmXml':
      return { fields: PM, eventTime: 'endTime' };
    case 'cmXml':
      return { fields: CM };
    case 'ber':
      return { fields: berFields(format) };
    default:
      return undefined;
  }
}
