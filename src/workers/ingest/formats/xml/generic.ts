/** Any XML document, given the element that is one record. Attributes are named `@name`. */
import { HeadraceError } from '../../../../pipeline/errors.ts';
import { SAMPLE_BYTES } from '../../limits.ts';
import { peek } from '../peek.ts';
import { bytesOf, type FormatReader } from '../reader.ts';
import { readXml, rootOf, type Output } from './document.ts';
import { ElementTree, membersJson } from './element-tree.ts';
import type { Attributes, XmlHandler } from './tokenizer.ts';

class RecordElements implements XmlHandler {
  records = 0;
  /** Whether anything stands below the root. */
  hasContent = false;
  readonly #output: Output;
  readonly #wanted: string[];
  readonly #path: string[] = [];
  #tree: ElementTree | undefined;
  #line = 0;

  constructor(output: Output, wanted: string[]) {
    this.#output = output;
    this.#wanted = wanted;
  }

  open(name: string, attributes: Attributes): void {
    if (this.#tree) this.#tree.open();
    else {
      this.hasContent ||= this.#path.length > 0;
      this.#path.push(name);
      if (!this.#wanted.every((part, at) => part === this.#path.at(at - this.#wanted.length))) return;
      this.#tree = new ElementTree();
      this.#line = this.#output.line;
    }
    for (let at = 0; at < attributes.length; at += 2) {
      const isNil = attributes[at] === 'nil' && attributes[at + 1] === 'true';
      if (!isNil) this.#tree.add(`@${attributes[at]}`, JSON.stringify(attributes[at + 1]));
    }
  }

  close(name: string, text: string): void {
    const tree = this.#tree;
    if (tree && tree.depth > 0) return tree.close(name, text);
    this.#path.pop();
    if (!tree) return;
    if (text !== '') tree.add('#text', JSON.stringify(text));
    if (tree.isTooLong) this.#output.addTooLong(this.#line);
    else this.#output.add(membersJson(tree.members), this.#line);
    this.records++;
    this.#tree = undefined;
  }
}

interface Census {
  /** How often an element at this path stood beside another. */
  repeats: number;
  /** The elements and attributes at or below it. */
  weight: number;
  depth: number;
}

/**
 * The record is taken to be the outermost element that is repeated and holds most of the document. In a document with no
 * such element, it is the root, or the root's only child.
 */
export async function guessRecordElement(head: Buffer, encoding?: string): Promise<string | undefined> {
  const paths = new Map<string, Census>();
  const open: { path: string; seen: Set<string> }[] = [];
  const handler: XmlHandler = {
    open(name, attributes) {
      const parent = open.at(-1);
      const path = parent ? `${parent.path}/${name}` : name;
      if (!paths.has(path)) paths.set(path, { repeats: 0, weight: 0, depth: open.length });
      if (parent?.seen.has(name)) paths.get(path)!.repeats++;
      parent?.seen.add(name);
      open.push({ path, seen: new Set() });
      for (const outer of open) paths.get(outer.path)!.weight += 1 + attributes.length / 2;
    },
    close: () => void open.pop(),
  };
  for await (const batch of readXml(bytesOf(head), encoding, () => () => handler)) if (batch.endsDocument) break;
  const [root, ...inner] = [...paths];
  if (!root) return undefined;
  const major = inner.filter(([, { repeats, weight }]) => repeats > 0 && weight * 2 >= root[1].weight - 1);
  const children = inner.filter(([, { depth }]) => depth === 1);
  const only = children.length === 1 && children[0]![1].weight > 1 ? children[0] : undefined;
  const [path] = major[0] ?? only ?? root;
  const name = path.split('/').at(-1)!;
  return [...paths.keys()].filter((other) => `/${other}`.endsWith(`/${name}`)).length > 1 ? path : name;
}

export const xml: FormatReader = {
  recognises: ({ text }) => (rootOf(text)?.toLowerCase() ?? 'html') !== 'html',

  async *read(whole, { format }) {
    const { head, input } = await peek(whole, SAMPLE_BYTES);
    const element = format.recordElement ?? (await guessRecordElement(head, format.encoding));
    const wanted = (element ?? '').split('/').map((name) => name.replace(/^.*:/, ''));
    if (format.recordElement === undefined && element !== undefined) {
      const note = `Each <${element}> was taken as a record. For another element, set format.recordElement.`;
      yield { layout: { type: 'json' }, records: [], note, detected: { recordElement: element } };
    }
    for await (const batch of readXml(input, format.encoding, () => (output) => new RecordElements(output, wanted))) {
      const ended = batch.endsDocument as RecordElements | undefined;
      if (ended?.records === 0 && ended.hasContent) {
        const message = `The document has no element <${element}>. Check format.recordElement, and its letter case.`;
        throw new HeadraceError('unreadable-input', message);
      }
      yield batch;
    }
  },
};
