/** Builds the record of one measured object in one period. */
import { MAX_RECORD_BYTES } from '../../../../pipeline/limits.ts';
import type { Output } from './document.ts';
import { textJson } from './element-tree.ts';

export interface Period {
  managedElement?: string;
  measInfoId?: string;
  endTime?: string;
  periodSeconds?: number;
}

const NEEDS_ESCAPE = /["\\\n\t\r]/;

/** Gives each counter the start of its JSON member. A repeated name gets #2, #3 and so on, so that no value is lost. */
export class CounterLabels {
  readonly #seen = new Map<string, number>();

  next(name: string): string {
    const count = (this.#seen.get(name) ?? 0) + 1;
    this.#seen.set(name, count);
    return `${JSON.stringify(count === 1 ? name : `${name}#${count}`)}:`;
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
    const json = isNull ? 'null' : NEEDS_ESCAPE.test(value) ? JSON.stringify(value) : `"${value}"`;
    this.#counters += this.#counters === '' ? label + json : `,${label}${json}`;
  }

  finish({ managedElement, measInfoId, endTime, periodSeconds }: Period, output: Output): void {
    if (this.isTooLong) return output.addTooLong(this.#line);
    const json =
      `{"managedElement":${textJson(managedElement)},"measInfoId":${textJson(measInfoId)},` +
      `"object":${textJson(this.object)},"endTime":${textJson(endTime)},"periodSeconds":${periodSeconds ?? null},` +
      `"suspect":${this.suspect},"counters":{${this.#counters}}}`;
    output.add(json, this.#line, this.fault);
  }
}
