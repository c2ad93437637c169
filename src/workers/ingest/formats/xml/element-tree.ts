/** Gathers the elements within one record, and writes them as JSON. */
import { MAX_RECORD_BYTES } from '../../../../pipeline/limits.ts';

/** The JSON texts of the values under each name, in the order in which they came. */
export type Members = Map<string, string[]>;

export function addMember(members: Members, name: string, json: string): void {
  const known = members.get(name);
  if (known) known.push(json);
  else members.set(name, [json]);
}

/** A name that is repeated has an array. */
export function membersJson(members: Members): string {
  let json = '';
  for (const [name, values] of members) {
    json += `${json && ','}${JSON.stringify(name)}:${values.length === 1 ? values[0] : `[${values.join(',')}]`}`;
  }
  return `{${json}}`;
}

export function textJson(text: string | undefined): string {
  return text === undefined ? 'null' : JSON.stringify(text);
}

/** An element is its text, null if it is empty, or an object in which any text is `#text`. */
export class ElementTree {
  readonly members: Members = new Map();
  readonly #open: (Members | undefined)[] = [this.members];
  #length = 0;

  /** How many elements are open within the record. */
  get depth(): number {
    return this.#open.length - 1;
  }

  /** Once it is, nothing more is kept. */
  get isTooLong(): boolean {
    return this.#length > MAX_RECORD_BYTES;
  }

  open(): void {
    this.#open.push(undefined);
  }

  /** To the innermost open element. */
  add(name: string, json: string, weight = json.length): void {
    if ((this.#length += name.length + weight) > MAX_RECORD_BYTES) return;
    addMember((this.#open[this.depth] ??= new Map<string, string[]>()), name, json);
  }

  close(name: string, text: string): void {
    const members = this.#open.pop();
    if (members && text !== '') addMember(members, '#text', JSON.stringify(text));
    this.add(name, members ? membersJson(members) : textJson(text || undefined), text.length + 1);
  }
}
