/** What the tags of a BER record mean. */
import type { BerField, BerRecord } from '../../../crds/ber-tags.ts';

/** `merged` is a group whose fields stand in its parent. `amount` and `tapTime` need what their TAP batch says. */
export type TagType = BerField['type'] | 'merged' | 'amount' | 'tapTime';

export interface Tag {
  name: string;
  type: TagType;
  /** Of a group, or of each item of a list. */
  fields?: TagMap;
  /** The type of a list's items, where they are no groups. */
  item?: TagType;
}

/** By the tag's number, with its class before it unless that is context. */
export type TagMap = Map<string, Tag>;

export interface RecordMap {
  tag: string;
  name: string;
  fields: TagMap;
  /** What a built-in record has under its tag 0. Vendors give the same outer tags to other things. */
  code?: number;
}

export type TagRow = [tag: number, name: string, type: TagType, within?: TagMap | TagType];

export function tagMap(rows: TagRow[], prefix = ''): TagMap {
  const tagOf = ([, name, type, within]: TagRow): Tag =>
    typeof within === 'string' ? { name, type, item: within } : { name, type, fields: within };
  return new Map(rows.map((row) => [`${prefix}${row[0]}`, tagOf(row)]));
}

export function tagOf(given: Pick<BerField, 'tag' | 'class'>): string {
  return `${given.class === 'context' ? '' : (given.class ?? '')}${given.tag}`;
}

/** `base` holds the fields that the given ones add to. */
export function givenRecord(record: BerRecord, base: TagMap | undefined): RecordMap {
  const fields: TagMap = new Map(base);
  const holders = new Map<string | undefined, TagMap>([[undefined, fields]]);
  for (const field of record.fields) {
    const { name, type, parent } = field;
    const within: TagMap | undefined = type === 'group' || type === 'list' ? new Map() : undefined;
    holders.get(parent)?.set(tagOf(field), { name, type, fields: within });
    if (within) holders.set(name, within);
  }
  return { tag: tagOf(record), name: record.name, fields };
}
