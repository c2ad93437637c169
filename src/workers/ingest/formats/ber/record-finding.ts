/** Tells which map a record has, and which elements wrap a file's records. */
import type { Format } from '../../../../crds/source-format.ts';
import { givenRecords } from '../../../../pipeline/formats/ber/records.ts';
import type { RecordMap } from '../../../../pipeline/formats/ber/tag-map.ts';
import { TAP_EVENTS } from '../../../../pipeline/formats/ber/tap.ts';
import { TS_32298 } from '../../../../pipeline/formats/ber/ts32298.ts';
import { TAP_CONTROL_INFO, TAP_NOTIFICATION, TAP_WRAPPER } from './tap-batch.ts';
import { BerFault, INDEFINITE, isEndMark, readElement, readHead, type Element, type Head } from './tlv.ts';

const SET = 'universal17';
const SEQUENCE = 'universal16';
const DEEPEST_WRAPPER = 4;
const MOST_LOOKED_AT = 16;

/** An element at the beginning of a file, of which the end may not have come yet. */
interface Glimpse {
  head: Head;
  whole?: Element;
}

export class RecordMaps {
  /** Such a tag starts with FF, which is otherwise a filler. */
  readonly hasLongPrivateTags: boolean;
  readonly #given: RecordMap[];

  constructor(format: Pick<Format, 'records'>) {
    this.#given = givenRecords(format);
    this.hasLongPrivateTags = format.records?.some((record) => record.class === 'private' && record.tag > 30) ?? false;
  }

  /** A record of TS 32.298 must have both the tag and the code of its type, or stand bare as a SET. */
  of(bytes: Buffer, { tag, children }: Element, isTap: boolean): RecordMap | undefined {
    const given = this.#given.find((map) => map.tag === tag);
    const event = isTap ? TAP_EVENTS.find((map) => map.tag === tag) : undefined;
    if (given && event) return { ...given, fields: new Map([...event.fields, ...given.fields]) };
    if (given ?? event) return given ?? event;
    const type = children.find((child) => child.tag === '0');
    const code = type?.length === 1 && !type.isConstructed ? bytes[type.start] : undefined;
    return TS_32298.find((map) => map.code === code && (map.tag === tag || tag === SET));
  }

  /** A wrapper may have the tag of a record, but it holds no plain value. */
  isRecord(bytes: Buffer, element: Element): boolean {
    return element.children.some(({ isConstructed }) => !isConstructed) && this.of(bytes, element, false) !== undefined;
  }
}

function glimpses(bytes: Buffer, from: number, limit: number): Glimpse[] {
  const found: Glimpse[] = [];
  try {
    for (let at = from; found.length < MOST_LOOKED_AT && !isEndMark(bytes, at);) {
      const head = readHead(bytes, at, limit);
      if (!head) break;
      const glimpse: Glimpse = { head };
      found.push(glimpse);
      if (!(glimpse.whole = readElement(bytes, at, limit))) break;
      at = glimpse.whole.next;
    }
  } catch (error) {
    if (!(error instanceof BerFault)) throw error;
  }
  return found;
}

function within(bytes: Buffer, { head: { isConstructed, start, length } }: Glimpse): Glimpse[] {
  if (!isConstructed) return [];
  return glimpses(bytes, start, length === INDEFINITE ? bytes.length : Math.min(bytes.length, start + length));
}

function pathToRecord(bytes: Buffer, level: Glimpse[], maps: RecordMaps, depth: number): string[] | undefined {
  if (level.some(({ whole }) => whole && maps.isRecord(bytes, whole))) return [];
  for (const glimpse of depth < DEEPEST_WRAPPER ? level : []) {
    const path = pathToRecord(bytes, within(bytes, glimpse), maps, depth + 1);
    if (path) return [glimpse.head.tag, ...path];
  }
  return undefined;
}

/** With no known record to go by, a file that is one SEQUENCE is TS 32.298's header, list and trailer, or a plain list. */
function pathByShape(bytes: Buffer, top: Glimpse[]): string[] {
  const isList = (level: Glimpse[]): boolean => level.length > 0 && level.every(({ head }) => head.isConstructed);
  const [only] = top;
  if (top.length !== 1 || only?.head.tag !== SEQUENCE || !isList(within(bytes, only))) return [];
  const [header, list] = within(bytes, only);
  // A file that breaks off after its first element does not show whether that is a header.
  if (!only.whole && !list) return [];
  const hasHeader =
    header?.head.tag === '0' && list?.head.tag === '1' && within(bytes, list).every(({ head }) => head.isConstructed);
  return hasHeader ? [SEQUENCE, '1'] : [SEQUENCE];
}

/** The tags of the elements around the records, from the outermost. */
export function findWrapper(beginning: Buffer, maps: RecordMaps): string[] {
  const top = glimpses(beginning, 0, beginning.length);
  const [first] = top;
  if (first?.head.tag === TAP_NOTIFICATION && within(beginning, first)[0]?.head.tag === 'application196')
    return TAP_WRAPPER;
  if (first?.head.tag === TAP_WRAPPER[0] && within(beginning, first!)[0]?.head.tag === TAP_CONTROL_INFO)
    return TAP_WRAPPER;
  return pathToRecord(beginning, top, maps, 0) ?? pathByShape(beginning, top);
}

/** Text may start like BER by chance, but does not go on to nest like it. */
export function looksLikeBer(beginning: Buffer): boolean {
  const [first] = glimpses(beginning, 0, beginning.length);
  if (!first?.head.isConstructed) return false;
  const inner = within(beginning, first);
  // eslint-disable-next-line no-control-regex
  const isText = !/[\x00-\x08\x0e-\x19]/.test(beginning.toString('latin1', 0, 64));
  return !isText && inner.length > 0 && (first.whole !== undefined || inner.some(({ whole }) => whole?.isConstructed));
}
