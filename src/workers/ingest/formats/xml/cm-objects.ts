/** The managed objects that are open in a configuration file, and their records. */
import type { Output } from './document.ts';
import { ElementTree, membersJson, textJson, type Members } from './element-tree.ts';
import type { Attributes, XmlHandler } from './tokenizer.ts';

/** The records lack `time`, which most files state only in their footer. */
export interface Configuration extends XmlHandler {
  time?: string;
}

export class ManagedObject {
  readonly tree = new ElementTree();
  readonly line: number;
  readonly className: string;
  id: string | undefined;
  dn: string | undefined;
  isWritten = false;
  readonly #properties: Members = new Map();

  /** The element's own XML attributes, other than those in `taken`, become `properties`. */
  constructor(line: number, className: string, attributes: Attributes, taken: string[]) {
    this.line = line;
    this.className = className;
    for (let at = 0; at < attributes.length; at += 2) {
      if (!taken.includes(attributes[at]!)) this.#properties.set(attributes[at]!, [textJson(attributes[at + 1])]);
    }
  }

  write(output: Output): void {
    if (this.isWritten) return;
    this.isWritten = true;
    if (this.tree.isTooLong) return output.addTooLong(this.line);
    const names = `"dn":${textJson(this.dn)},"class":${textJson(this.className)},"id":${textJson(this.id)}`;
    const properties = this.#properties.size > 0 ? `,"properties":${membersJson(this.#properties)}` : '';
    output.add(`{${names},"attributes":${membersJson(this.tree.members)}${properties}}`, this.line);
  }
}

export function below(parent: string | undefined, className: string, id: string | undefined): string {
  return `${parent ? `${parent},` : ''}${className}${id === undefined ? '' : `=${id}`}`;
}
