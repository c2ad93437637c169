/**
 * The configuration files in which objects nest.
 *
 *   TS 32.615, 32.616  bulkCmConfigDataFile / configData / CLASS[@id] / attributes, CLASS[@id]...
 *   Huawei GExport     bulkCmConfigDataFile / configData / class[@name] / object / parameter[@name, @value], class...
 *   Huawei NBI         cmconfigdatafile / subsession / NE[@neid] / module / moi[@xsi:type] / attributes, moi...
 */
import { below, ManagedObject, type Configuration } from './cm-objects.ts';
import type { Output } from './document.ts';
import { textJson } from './element-tree.ts';
import { XmlFault } from './syntax.ts';
import { normalTime } from './times.ts';
import { attribute, type Attributes } from './tokenizer.ts';

/** An open element outside of `attributes`. */
interface Level {
  /** The DN that objects within it continue, if it is no object itself. */
  dn: string | undefined;
  object?: ManagedObject;
  /** GExport names the class on the element around its objects. */
  className?: string;
}

const CONTAINER = 'VsDataContainer';

export class NestedObjects implements Configuration {
  time: string | undefined;
  readonly #output: Output;
  readonly #levels: Level[] = [];
  /** The object whose `attributes` element is open. */
  #filling: ManagedObject | undefined;
  /** Whether the element that wraps a vendor's attributes is open. */
  #inVendorData = false;

  constructor(output: Output) {
    this.#output = output;
  }

  open(name: string, attributes: Attributes): void {
    if (this.#filling) return this.#openAttribute(this.#filling, name, attributes);
    const parent = this.#levels.at(-1) ?? { dn: undefined };
    const { object } = parent;
    if (object && (name === 'attributes' || name === 'parameter') && object.isWritten) {
      throw new XmlFault(`<${name}> follows the objects that ${object.className} contains, and must precede them`);
    }
    if (object && name === 'attributes') return void (this.#filling = object);
    if (object && name === 'parameter') {
      object.tree.add(attribute(attributes, 'name') ?? '', textJson(attribute(attributes, 'value') || undefined));
      return void this.#levels.push({ dn: undefined });
    }
    if (object) this.#write(object);
    this.#levels.push(this.#levelOf(name, attributes, object?.dn ?? parent.dn, parent));
  }

  close(name: string, text: string): void {
    const filling = this.#filling;
    if (filling) {
      if (filling.tree.depth > 0) filling.tree.close(name, text);
      else if (this.#inVendorData) this.#inVendorData = false;
      else this.#filling = undefined;
      return;
    }
    const { object } = this.#levels.pop()!;
    if (object) this.#write(object);
  }

  #levelOf(name: string, attributes: Attributes, dn: string | undefined, parent: Level): Level {
    const get = (wanted: string): string | undefined => attribute(attributes, wanted);
    if (/^file(header|footer)$/i.test(name)) this.time = normalTime(get('dateTime') ?? get('datetime')) ?? this.time;
    if (name === 'configData') return { dn: get('dnPrefix') };
    if (name === 'NE' && get('neid') !== undefined) return { dn: below(dn, name, get('neid')) };
    if (name === 'class') return { dn, className: get('name') };
    const vendors =
      name === 'moi' ? get('type')?.replace(/^.*:/, '') : name === 'object' ? parent.className : undefined;
    const isStandard = get('id') !== undefined && this.#levels.length > 1 && name !== 'subsession';
    if (vendors === undefined && !isStandard) return { dn };
    const className = vendors ?? (name.toLowerCase() === CONTAINER.toLowerCase() ? CONTAINER : name);
    const object = new ManagedObject(this.#output.line, className, attributes, ['id', 'type']);
    object.id = get('id');
    object.dn = dn;
    return { dn, object };
  }

  /** A vendor's attributes stand beside vsDataType and vsDataFormatVersion, without the element around them. */
  #openAttribute({ className, tree }: ManagedObject, name: string, attributes: Attributes): void {
    const isTop = className === CONTAINER && tree.depth === 0 && !this.#inVendorData;
    if (isTop && name !== 'vsDataType' && name !== 'vsDataFormatVersion') return void (this.#inVendorData = true);
    tree.open();
    for (let at = 0; at < attributes.length; at += 2) {
      if (attributes[at] !== 'nil') tree.add(`@${attributes[at]}`, textJson(attributes[at + 1]));
    }
  }

  /** Containers of several types share an id under one parent, so vendors put the type in their DNs. */
  #write(object: ManagedObject): void {
    if (object.isWritten) return;
    const type = object.className === CONTAINER ? object.tree.members.get('vsDataType')?.[0] : undefined;
    object.dn = below(object.dn, /^"(vsData\w+)"$/.exec(type ?? '')?.[1] ?? object.className, object.id);
    object.write(this.#output);
  }
}
