/** What a TAP 3 transfer batch says around its call events. */
import { TAP_TAGS, type TapBatch } from './record-json.ts';
import { contentOf, type Element } from './tlv.ts';
import { integer, VALUES } from './values.ts';

/** The transfer batch, and its list of call events. */
export const TAP_WRAPPER = ['application1', 'application3'];
export const TAP_NOTIFICATION = 'application2';
export const TAP_CONTROL_INFO = 'application4';

const FIELDS = new Map([
  ['application196', 'sender'],
  ['application182', 'recipient'],
  ['application109', 'fileSequenceNumber'],
  ['application110', 'fileTypeIndicator'],
  ['application210', 'tapCurrency'],
]);
const DECIMAL_PLACES = 'application244';
const OFFSET_INFO = 'application233';
const EVENT_COUNT = 'application43';
const MOST_PLACES = 18;

export class TapContext implements TapBatch {
  readonly utcOffsets = new Map<string | undefined, string>();
  /** A batch that names no currency is in special drawing rights. */
  readonly fields = new Map([['tapCurrency', '"SDR"']]);
  decimalPlaces: number | undefined;
  /** As the audit information at the batch's end states it. */
  statedCount: number | undefined;

  note(bytes: Buffer, element: Element): void {
    const { tag, children } = element;
    const name = FIELDS.get(tag);
    if (name !== undefined) this.fields.set(name, VALUES.string(contentOf(bytes, element).subarray(0, 64)) ?? 'null');
    else if (tag === EVENT_COUNT) this.statedCount = Number(integer(contentOf(bytes, element)));
    else if (tag === DECIMAL_PLACES) {
      const places = Number(integer(contentOf(bytes, element)));
      this.decimalPlaces = places >= 0 && places <= MOST_PLACES ? places : undefined;
    } else if (tag === OFFSET_INFO) {
      const [code, offset] = [TAP_TAGS.offsetCode, TAP_TAGS.offset].map((part) => children.find((c) => c.tag === part));
      if (code && offset) this.utcOffsets.set(integer(contentOf(bytes, code)), contentOf(bytes, offset).toString());
    } else for (const child of children) this.note(bytes, child);
  }
}
