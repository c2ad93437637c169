/** Builds the record of one measured object in one period. */
import { MAX_RECORD_BYTES } from '../../../../pipeline/limits.ts';
import type { Output } from './document.ts';
import { textJson } from './element-tree.ts';

/** What the records of one measurement share. It is written as JSON once, so it must be whole before the first. */
export class Period {
  managedElement: string | undefined;
  measInfoId: string | undefined;
  endTime: string | undefined;
  periodSeconds: number | undefined;
  #json: [string, string] | undefined;

  constructor(known: Partial<Pick<Period, 'managedElement' | 'measInfoId' | 'endTime' | 'periodSeconds'>> = {}) {
    Object.assign(this, known);
  }

  /** The text before and after a record's object. */
  get json(): [string, string] {
    return (this.#json ??= [
      `{"managedElement":${textJson(this.managedElement)},"measInfoId":${textJson(this.measInfoId)},"object":`,
      `,"endTime":${textJson(this.endTime)},"periodSeconds":${this.periodSeconds ?? null},"suspect":`,
    ]);
  }
}

/** A regular expression costs more than this on texts so short. */
function quickJson(text: string): string {
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code < 0x20 || code === 0x22 || code === 0x5c) return JSON.stringify(text);
  }
  return `"${text}"`;
}

/** Gives each counter the start of its JSON member. A repeated name gets #2, #3 and so on, so that no value is lost. */
export class CounterLabels {
  readonly #seen = new Map<string, number>();

  next(name: string): string {
    const count = (this.#seen.get(name) ?? 0) + 1;
    this.#seen.set(name, count);
    return `${quickJson(count === 1 ? name : `${name}#${count}`)}:`;
  }
}

export class PmRecord {
  object: string | undefined;
  suspect = false;
  fault: string | undefined;
  readonly #line: number;
  #counters = '';

  constructor(line: number, object?: string) {
    this.#line = line;
    this.object = object;
  }

  get isTooLong(): boolean {
    return this.#counters.length > MAX_RECORD_BYTES;
  }

  count(label: string, value: string): void {
    if (this.isTooLong) return;
    const isNull = value === '' || value === 'NIL' || value === 'NULL';
    const json = isNull ? 'null' : quickJson(value);
    this.#counters += this.#counters === '' ? label + json : `,${label}${json}`;
  }

  finish({ json: [before, after] }: Period, output: Output): void {
    if (this.isTooLong) return output.addTooLong(this.#line);
    const object = this.object === undefined ? 'null' : quickJson(this.object);
    output.add(`${before}${object}${after}${this.suspect},"counters":{${this.#counters}}}`, this.#line, this.fault);
  }
}
