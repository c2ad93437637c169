/** Nokia's RAML: raml / cmData / header / log, then managedObject[@class, @distName] / p[@name], list[@name] / p, item. */
import { MAX_RECORD_BYTES } from '../../../../pipeline/limits.ts';
import { ManagedObject, type Configuration } from './cm-objects.ts';
import type { Output } from './document.ts';
import { addMember, membersJson, textJson, type Members } from './element-tree.ts';
import { normalTime } from './times.ts';
import { attribute, type Attributes } from './tokenizer.ts';

/** An open element within an object: a list gathers items, and anything else members. */
interface Part {
  name: string;
  items?: string[];
  members?: Members;
}

export class Raml implements Configuration {
  time: string | undefined;
  readonly #output: Output;
  readonly #parts: Part[] = [];
  #object: ManagedObject | undefined;
  #length = 0;

  constructor(output: Output) {
    this.#output = output;
  }

  open(name: string, attributes: Attributes): void {
    if (this.#object) {
      this.#parts.push({ name: attribute(attributes, 'name') ?? name, items: name === 'list' ? [] : undefined });
    } else if (name === 'log') this.time ??= normalTime(attribute(attributes, 'dateTime'));
    else if (name === 'managedObject') {
      const className = attribute(attributes, 'class') ?? '';
      this.#object = new ManagedObject(this.#output.line, className, attributes, ['class', 'distName', 'id']);
      this.#object.dn = attribute(attributes, 'distName');
      this.#object.id = attribute(attributes, 'id') ?? /[^/-]*-([^/]*)$/.exec(this.#object.dn?.slice(-256) ?? '')?.[1];
      this.#length = 0;
    }
  }

  close(_: string, text: string): void {
    const object = this.#object;
    if (!object) return;
    const part = this.#parts.pop();
    if (!part) {
      if (this.#length > MAX_RECORD_BYTES) this.#output.addTooLong(object.line);
      else object.write(this.#output);
      this.#object = undefined;
      return;
    }
    if ((this.#length += part.name.length + text.length) > MAX_RECORD_BYTES) return;
    const { items, members } = part;
    const json = items ? `[${items.join(',')}]` : members ? membersJson(members) : textJson(text || undefined);
    const parent = this.#parts.at(-1);
    if (!parent) object.tree.add(part.name, json);
    else if (parent.items) parent.items.push(json);
    else addMember((parent.members ??= new Map<string, string[]>()), part.name, json);
  }
}
