/** The formats that make JSON records of a known shape at ingest, and so need no list of fields. */
import type { Field, FieldType, Format } from '../../crds/source-format.ts';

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

export function ownFields(format: Format): OwnFields | undefined {
  switch (format.type) {
    case 'post':
      return { fields: POST, eventTime: 'time' };
    default:
      return undefined;
  }
}
