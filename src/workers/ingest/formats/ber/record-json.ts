/** Writes one BER record as JSON, with names where its map has them, and by tag where it has none. */
import type { RecordMap, Tag, TagMap, TagType } from '../../../../pipeline/formats/ber/tag-map.ts';
import { addMember, membersJson, type Members } from '../xml/element-tree.ts';
import { normalTime } from '../xml/times.ts';
import { contentOf, type Element } from './tlv.ts';
import { integer, VALUES, type ValueType } from './values.ts';

/** What a TAP batch says before its events. */
export interface TapBatch {
  /** By their code. */
  utcOffsets: Map<string | undefined, string>;
  decimalPlaces?: number;
  /** JSON texts. */
  fields: Map<string, string>;
}

export const TAP_TAGS = { localTime: 'application16', offset: 'application231', offsetCode: 'application232' };
const STRING_TAGS = [12, 18, 19, 22, 23, 24, 25, 26].map((number): [string, ValueType] => [
  `universal${number}`,
  'string',
]);
const UNIVERSAL_TYPES = new Map<string, ValueType>([
  ['universal1', 'boolean'],
  ['universal2', 'integer'],
  ['universal10', 'integer'],
  ...STRING_TAGS,
]);
/** The first of these that a record has is its `time`. Failing all, it is its first timestamp. */
const STARTS = ['callEventStartTimeStamp', 'recordOpeningTime', 'answerTime', 'answerTimestamp'];
const MOST_SHOWN_BYTES = 24;

class RecordWriter {
  fault: string | undefined;
  firstTime: string | undefined;
  readonly #bytes: Buffer;
  readonly #batch: TapBatch | undefined;

  constructor(bytes: Buffer, batch: TapBatch | undefined) {
    this.#bytes = bytes;
    this.#batch = batch;
  }

  members(elements: Element[], map: TagMap | undefined, members: Members = new Map()): Members {
    for (const element of elements) {
      const tag = map?.get(element.tag);
      if (tag?.type === 'merged' && element.isConstructed) this.members(element.children, tag.fields, members);
      else addMember(members, tag?.name ?? element.tag, tag ? this.#named(element, tag) : this.#bare(element, map));
    }
    return members;
  }

  /** Only TAP's tags, which are of the application class, mean the same within an unknown one. */
  #bare(element: Element, outer: TagMap | undefined): string {
    if (element.isConstructed) return membersJson(this.members(element.children, this.#batch && outer));
    const bytes = contentOf(this.#bytes, element);
    return VALUES[UNIVERSAL_TYPES.get(element.tag) ?? 'hex'](bytes) ?? VALUES.hex(bytes)!;
  }

  #named(element: Element, tag: Tag): string {
    const json = this.#value(element, tag);
    if (json !== undefined) return json;
    const shown = contentOf(this.#bytes, element).toString('hex', 0, MOST_SHOWN_BYTES);
    this.fault ??= `The field ${tag.name} holds ${shown || 'nothing'}, which is no ${tag.type}. Give it another type in format.records.`;
    return this.#bare(element, undefined);
  }

  #value(element: Element, tag: Tag): string | undefined {
    const { type, fields } = tag;
    if (type === 'group' || type === 'list' || type === 'merged') {
      if (!element.isConstructed) return undefined;
      if (type !== 'list') return membersJson(this.members(element.children, fields));
      return `[${element.children.map((child) => this.#item(child, tag)).join(',')}]`;
    }
    const json = this.#leaf(element, type);
    if (type === 'timestamp' || type === 'tapTime') this.firstTime ??= json;
    return json;
  }

  #item(element: Element, { name, item, fields }: Tag): string {
    if (item) return this.#named(element, { name, type: item });
    if (element.isConstructed) return membersJson(this.members(element.children, fields));
    const tag = fields?.get(element.tag);
    return tag ? this.#named(element, tag) : this.#bare(element, undefined);
  }

  #leaf(element: Element, type: Exclude<TagType, 'group' | 'list' | 'merged'>): string | undefined {
    if (type === 'tapTime') return this.#tapTime(element);
    const bytes = contentOf(this.#bytes, element);
    return type === 'amount' ? this.#amount(bytes) : VALUES[type](bytes);
  }

  #amount(bytes: Buffer): string | undefined {
    const [units, places] = [integer(bytes), this.#batch?.decimalPlaces];
    if (units === undefined || places === undefined) return undefined;
    const digits = units.replace('-', '').padStart(places + 1, '0');
    const point = digits.length - places;
    return `"${units.startsWith('-') ? '-' : ''}${digits.slice(0, point)}${places > 0 ? '.' : ''}${digits.slice(point)}"`;
  }

  #tapTime({ children }: Element): string | undefined {
    const part = (tag: string): Buffer | undefined => {
      const child = children.find((candidate) => candidate.tag === tag);
      return child && contentOf(this.#bytes, child);
    };
    const code = part(TAP_TAGS.offsetCode);
    const offset = code ? this.#batch?.utcOffsets.get(integer(code)) : part(TAP_TAGS.offset)?.toString();
    const time = offset && normalTime(`${part(TAP_TAGS.localTime)?.toString()}${offset}`);
    return time?.endsWith('Z') ? JSON.stringify(time) : undefined;
  }
}

export function recordJson(
  bytes: Buffer,
  element: Element,
  map: RecordMap | undefined,
  batch: TapBatch | undefined,
): { bytes: Buffer; fault?: string } {
  const writer = new RecordWriter(bytes, batch);
  const fields = writer.members(element.isConstructed ? element.children : [element], map?.fields);
  const time = STARTS.map((name) => fields.get(name)?.[0]).find((json) => json !== undefined) ?? writer.firstTime;
  const members: Members = new Map([['recordType', [JSON.stringify(map?.name ?? element.tag)]]]);
  if (time !== undefined) members.set('time', [time]);
  for (const [name, values] of fields) members.set(name, values);
  for (const [name, json] of batch?.fields ?? []) members.set(name, [json]);
  return { bytes: Buffer.from(membersJson(members)), fault: writer.fault };
}
