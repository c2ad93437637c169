/** Names and references, as XML 1.0 defines them. */

/** The document cannot be read on. The message ends a sentence that says where. */
export class XmlFault extends Error {}

export const NAME = /^[\p{L}\p{Nl}_:][\p{L}\p{N}\p{M}_:.·-]*$/u;

const ENTITIES = new Map([
  ['amp', '&'],
  ['lt', '<'],
  ['gt', '>'],
  ['quot', '"'],
  ['apos', "'"],
]);

function isCharacter(code: number): boolean {
  if (code < 0x20) return code === 0x09 || code === 0x0a || code === 0x0d;
  return code < 0xd800 || (code >= 0xe000 && code <= 0x10ffff && code !== 0xfffe && code !== 0xffff);
}

export function resolveReferences(text: string): string {
  return text.replace(/&(?:([^\s&;]{1,40});)?/g, (_, name: string | undefined) => {
    if (name === undefined) throw new XmlFault('an & starts no reference. Write it as &amp;');
    if (!name.startsWith('#')) {
      const known = ENTITIES.get(name);
      if (known !== undefined) return known;
      throw new XmlFault(`the entity &${name}; is not one of XML's own five, and a DTD's entities are never expanded`);
    }
    const code = /^#(\d+|x[\da-fA-F]+)$/.test(name) ? Number(`0${name.slice(1)}`) : NaN;
    if (!isCharacter(code)) throw new XmlFault(`&${name}; is no character`);
    return String.fromCodePoint(code);
  });
}
