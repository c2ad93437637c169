/**
 * Compiles an Avro schema into a reader that gives each datum as JSON text. Longs keep every digit, a union is its
 * branch's value, and the work that one datum can cause is bounded.
 */
import { HeadraceError, messageOf } from '../../errors.ts';
import { MAX_JSON_DEPTH, MAX_RECORD_BYTES } from '../../limits.ts';
import { DatumFault, type DatumInput } from './datum-input.ts';
import { logicalReader, type Annotated, type ValueReader } from './logical-types.ts';

/** Reads the next datum as a JSON object, or throws a DatumFault. */
export type DatumReader = (input: DatumInput) => string;

interface Definition extends Annotated {
  name?: unknown;
  namespace?: unknown;
  fields?: unknown;
  symbols?: unknown;
  items?: unknown;
  values?: unknown;
}

const MAX_VALUES = MAX_RECORD_BYTES;
/** Names stand once in a schema, but in the JSON of every value. */
const MAX_JSON_LENGTH = 16 * MAX_RECORD_BYTES;
/** Nulls take no bytes, so a few bytes could otherwise cost any amount of work. */
const MAX_JSON_OF_A_BYTE = 512;
const MAX_SCHEMA_DEPTH = 4 * MAX_JSON_DEPTH;
const MOST_KEPT = 64;

function floatJson(value: number, isSingle: boolean): string {
  if (!Number.isFinite(value)) return `"${value}"`;
  for (let digits = 6; isSingle && digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return String(short);
  }
  return String(value);
}

function pick<T>(choices: T[], index: number, what: string): T {
  const choice = choices[index];
  if (choice === undefined) throw new DatumFault(`${what} has no choice ${index}`);
  return choice;
}

const BOOLEANS = ['false', 'true'];

const PRIMITIVES = new Map<string, ValueReader>([
  ['null', () => 'null'],
  ['boolean', (input) => pick(BOOLEANS, input.bytes[input.skip(1)]!, 'a boolean')],
  ['int', (input) => String(input.long())],
  ['long', (input) => String(input.long())],
  ['float', (input) => floatJson(input.bytes.readFloatLE(input.skip(4)), true)],
  ['double', (input) => floatJson(input.bytes.readDoubleLE(input.skip(8)), false)],
  ['bytes', (input) => `"${input.take(input.size()).toString('base64')}"`],
  ['string', (input) => JSON.stringify(input.text())],
]);

function enter(input: DatumInput, depth: number, values: number): void {
  if (depth >= MAX_JSON_DEPTH) throw new DatumFault(`it nests deeper than the limit of ${MAX_JSON_DEPTH} levels`);
  if ((input.values += values) > MAX_VALUES) throw new DatumFault(`it has more than the limit of ${MAX_VALUES} values`);
}

function bounded(json: string): string {
  if (json.length > MAX_JSON_LENGTH) throw new DatumFault('it is too large as JSON');
  return json;
}

/** Arrays and maps come in blocks. A negative count is followed by the block's size. */
function blocks(open: string, item: ValueReader, close: string): ValueReader {
  return (input, depth) => {
    let json = '';
    for (let count = input.size(); count !== 0; count = input.size()) {
      if (count < 0) input.size();
      enter(input, depth, Math.abs(count));
      for (let left = Math.abs(count); left > 0; left--)
        json = bounded(`${json}${json && ','}${item(input, depth + 1)}`);
    }
    return open + json + close;
  };
}

function listOf(value: unknown, what: string): unknown[] {
  if (!Array.isArray(value)) throw new Error(`${what} are missing`);
  return value;
}

class Compiler {
  readonly #named = new Map<string, ValueReader>();
  #depth = 0;

  compile(schema: unknown, namespace: string): ValueReader {
    if (++this.#depth > MAX_SCHEMA_DEPTH) throw new Error('it nests too deep');
    const reader = this.#anyType(schema, namespace);
    this.#depth--;
    return reader;
  }

  #anyType(schema: unknown, namespace: string): ValueReader {
    if (typeof schema === 'string') {
      const known = PRIMITIVES.get(schema) ?? this.#named.get(`${namespace}.${schema}`) ?? this.#named.get(schema);
      if (!known) throw new Error(`the type "${schema}" is not defined`);
      return known;
    }
    if (Array.isArray(schema)) {
      const branches = schema.map((branch) => this.compile(branch, namespace));
      return (input, depth) => pick(branches, input.size(), 'a union')(input, depth);
    }
    if (schema === null || typeof schema !== 'object') throw new Error('a type is missing');
    const definition = schema as Definition;
    switch (definition.type) {
      case 'record':
      case 'error':
      case 'enum':
      case 'fixed':
        return this.#define(definition, namespace);
      case 'array':
        return blocks('[', this.compile(definition.items, namespace), ']');
      case 'map': {
        const value = this.compile(definition.values, namespace);
        return blocks('{', (input, depth) => `${JSON.stringify(input.text())}:${value(input, depth)}`, '}');
      }
      default:
        return logicalReader(definition) ?? this.compile(definition.type, namespace);
    }
  }

  #define(definition: Definition, outer: string): ValueReader {
    const { name, type, size } = definition;
    if (typeof name !== 'string') throw new Error(`a ${String(type)} has no name`);
    const given = typeof definition.namespace === 'string' ? definition.namespace : outer;
    const fullName = name.includes('.') || given === '' ? name : `${given}.${name}`;
    if (type === 'enum') {
      const symbols = listOf(definition.symbols, `the symbols of ${name}`).map((symbol) => JSON.stringify(symbol));
      this.#named.set(fullName, (input) => pick(symbols, input.size(), `the enum ${name}`));
    } else if (type === 'fixed') {
      if (typeof size !== 'number' || !Number.isInteger(size) || size < 0) throw new Error(`${name} has no size`);
      this.#named.set(fullName, logicalReader(definition) ?? ((input) => `"${input.take(size).toString('base64')}"`));
    } else this.#record(definition, fullName);
    return this.#named.get(fullName)!;
  }

  /** It is named before its fields are compiled, since they may refer to it. */
  #record(definition: Definition, fullName: string): void {
    const fields: { label: string; read: ValueReader }[] = [];
    this.#named.set(fullName, (input, depth) => {
      enter(input, depth, fields.length);
      let json = '{';
      for (const { label, read } of fields) json += label + read(input, depth + 1);
      return bounded(`${json}}`);
    });
    const namespace = fullName.slice(0, Math.max(0, fullName.lastIndexOf('.')));
    for (const field of listOf(definition.fields, `the fields of ${fullName}`)) {
      const { name, type } = (field ?? {}) as Definition;
      if (typeof name !== 'string') throw new Error(`a field of ${fullName} has no name`);
      const label = `${fields.length > 0 ? ',' : ''}${JSON.stringify(name)}:`;
      fields.push({ label, read: this.compile(type, namespace) });
    }
  }
}

function compile(schema: string): DatumReader {
  let read: ValueReader;
  try {
    read = new Compiler().compile(JSON.parse(schema), '');
  } catch (cause) {
    throw new HeadraceError('unreadable-input', `The Avro schema is not valid: ${messageOf(cause)}.`, { cause });
  }
  return (input) => {
    input.values = 0;
    const start = input.at;
    const json = read(input, 0);
    if (json.length > MAX_JSON_OF_A_BYTE * (4 + input.at - start)) throw new DatumFault('it is too large as JSON');
    return json.startsWith('{') ? json : `{"value":${json}}`;
  };
}

const compiled = new Map<string, DatumReader>();

/** A datum that is no record or map is the field `value`. Throws `unreadable-input` for a schema that is not valid. */
export function datumReader(schema: string): DatumReader {
  const reader = compiled.get(schema) ?? compile(schema);
  if (compiled.size >= MOST_KEPT) compiled.clear();
  compiled.set(schema, reader);
  return reader;
}
