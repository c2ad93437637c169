/** The fingerprint by which Avro's single-object encoding names a schema: CRC-64-AVRO of its Parsing Canonical Form. */

const EMPTY = 0xc15d213aa4d7a795n;
const PRIMITIVE = /^(null|boolean|int|long|float|double|bytes|string)$/;

interface Definition {
  type: unknown;
  name?: string;
  namespace?: string;
  fields?: { name: string; type: unknown }[];
  symbols?: string[];
  items?: unknown;
  values?: unknown;
  size?: number;
}

function qualified(name: string, namespace: string): string {
  return name.includes('.') || namespace === '' || PRIMITIVE.test(name) ? name : `${namespace}.${name}`;
}

function canonical(schema: unknown, outer: string): unknown {
  if (typeof schema === 'string') return qualified(schema, outer);
  if (Array.isArray(schema)) return schema.map((branch) => canonical(branch, outer));
  const { type, fields, symbols, items, values, size, ...naming } = schema as Definition;
  if (type === 'array') return { type, items: canonical(items, outer) };
  if (type === 'map') return { type, values: canonical(values, outer) };
  if (!['record', 'error', 'enum', 'fixed'].includes(type as string)) return canonical(type, outer);
  const name = qualified(naming.name!, naming.namespace ?? outer);
  if (type === 'enum') return { name, type, symbols };
  if (type === 'fixed') return { name, type, size };
  const inner = name.slice(0, Math.max(0, name.lastIndexOf('.')));
  return { name, type, fields: fields!.map((field) => ({ name: field.name, type: canonical(field.type, inner) })) };
}

/** Of a valid schema, in the byte order that a message has it. */
export function fingerprint(schema: string): Buffer {
  let sum = EMPTY;
  for (const byte of Buffer.from(JSON.stringify(canonical(JSON.parse(schema), '')))) {
    sum ^= BigInt(byte);
    for (let bit = 0; bit < 8; bit++) sum = (sum >> 1n) ^ (sum & 1n ? EMPTY : 0n);
  }
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(sum);
  return bytes;
}
