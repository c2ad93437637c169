/**
 * Nokia's OMeS: OMeS / PMSetup[@startTime, @interval in minutes] / PMMOResult / MO+, then a target for each type of
 * measurement, whose children are its counters. A target is PMTarget, or is named after the element's release.
 */
import { MAX_RECORD_BYTES } from '../../../../pipeline/limits.ts';
import type { Output } from './document.ts';
import { CounterLabels, Period, PmRecord } from './pm-record.ts';
import { normalTime, periodSeconds } from './times.ts';
import { attribute, type Attributes, type XmlHandler } from './tokenizer.ts';

const SETUP_DEPTH = 2;
const RESULT_DEPTH = 3;
const TARGET_DEPTH = 4;
const COUNTER_DEPTH = 5;

export class Omes implements XmlHandler {
  readonly #output: Output;
  #depth = 0;
  #times: Partial<Pick<Period, 'endTime' | 'periodSeconds'>> = {};
  #element: string | undefined;
  #period = new Period();
  /** The names of all the MO elements: the object, and any further dimensions such as its PLMN. */
  #object: string | undefined;
  #record: PmRecord | undefined;
  #labels = new CounterLabels();

  constructor(output: Output) {
    this.#output = output;
  }

  open(name: string, attributes: Attributes): void {
    const depth = ++this.#depth;
    if (depth === SETUP_DEPTH) {
      const minutes = periodSeconds(attribute(attributes, 'interval'));
      const seconds = minutes === undefined ? undefined : minutes * 60;
      const start = seconds === undefined ? undefined : attribute(attributes, 'startTime');
      this.#times = { endTime: normalTime(start, seconds), periodSeconds: seconds };
    } else if (depth === RESULT_DEPTH) this.#object = this.#element = undefined;
    else if (depth === TARGET_DEPTH && name !== 'MO') {
      const measInfoId = attribute(attributes, 'measurementType') ?? name;
      this.#period = new Period({ ...this.#times, managedElement: this.#element, measInfoId });
      this.#record = new PmRecord(this.#output.line, this.#object);
      this.#labels = new CounterLabels();
    }
  }

  close(name: string, text: string): void {
    const depth = this.#depth--;
    const record = this.#record;
    if (!record) {
      if (depth >= TARGET_DEPTH && text !== '') this.#name(name, text);
    } else if (depth === TARGET_DEPTH) {
      record.finish(this.#period, this.#output);
      this.#record = undefined;
    } else if (depth > COUNTER_DEPTH) record.fault ??= `A counter holds the element <${name}>, and not a value.`;
    else if (!record.isTooLong) record.count(this.#labels.next(name), text);
  }

  /** A DN such as PLMN-PLMN/MRBTS-1/LNBTS-1 has the managed element below its PLMN. */
  #name(element: string, text: string): void {
    if (element === 'baseId') this.#element ??= text;
    else if ((this.#object?.length ?? 0) <= MAX_RECORD_BYTES) {
      const dn = text.replace(/^DN:/, '');
      this.#element ??= /^(PLMN-[^/]*\/)?[^/]*/.exec(dn)![0];
      this.#object = this.#object === undefined ? dn : `${this.#object},${dn}`;
    }
  }
}
