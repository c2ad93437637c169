/** A client of the Confluent Schema Registry's API, which Apicurio, Karapace and Redpanda also serve. */
import { HeadraceError, messageOf, unavailable } from '../../../../pipeline/errors.ts';

/** Where the schema that a Confluent-framed message names is looked up. */
export interface WriterSchemas {
  /** The schema's JSON text. Throws `bad-record` if the id names no Avro schema, and a retriable error in an outage. */
  schemaOf(id: number, signal?: AbortSignal): Promise<string>;
}

export interface RegistrySettings {
  url: string;
  /** For basic authentication. */
  credentials?: { username: string; password: string };
}

interface Registered {
  schema?: string;
  schemaType?: string;
  references?: { name: string; subject: string; version: number }[];
  error_code?: number;
}

const TIMEOUT_MILLIS = 10_000;
const NO_SUCH_SCHEMA = 40_403;
const MOST_KEPT = 1000;
const MOST_REFERENCES = 100;
/** A topic of unframed values would otherwise cost a request for each. */
const ABSENCE_KEPT_MILLIS = 10_000;

/** Puts each referenced schema where its name is first used, since a stored layout must stand alone. */
function inlined(schema: unknown, namespace: string, waiting: Map<string, unknown>): unknown {
  if (typeof schema === 'string') {
    const name = waiting.has(schema) ? schema : `${namespace}.${schema}`;
    const definition = waiting.get(name);
    return waiting.delete(name) ? inlined({ namespace: '', ...(definition as object) }, '', waiting) : schema;
  }
  if (Array.isArray(schema)) return schema.map((part) => inlined(part, namespace, waiting));
  if (schema === null || typeof schema !== 'object') return schema;
  const parts = { ...schema } as Record<string, unknown>;
  const fullName = parts.fields && typeof parts.name === 'string' ? /^(.*)\./.exec(parts.name) : null;
  const inner = fullName?.[1] ?? (typeof parts.namespace === 'string' ? parts.namespace : namespace);
  for (const key of ['type', 'fields', 'items', 'values']) {
    if (key in parts) parts[key] = inlined(parts[key], inner, waiting);
  }
  return parts;
}

export class SchemaRegistry implements WriterSchemas {
  readonly #base: string;
  readonly #headers: Record<string, string> = { accept: 'application/vnd.schemaregistry.v1+json, application/json' };
  readonly #known = new Map<number, string>();
  readonly #absent = new Map<number, { error: HeadraceError; until: number }>();

  constructor({ url, credentials }: RegistrySettings) {
    const { origin, pathname } = new URL(url);
    this.#base = origin + pathname.replace(/\/$/, '');
    if (!credentials) return;
    const { username, password } = credentials;
    this.#headers.authorization = `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
  }

  async schemaOf(id: number, signal?: AbortSignal): Promise<string> {
    const known = this.#known.get(id);
    if (known !== undefined) return known;
    const absent = this.#absent.get(id);
    if (absent && performance.now() < absent.until) throw absent.error;
    for (const kept of [this.#known, this.#absent]) if (kept.size >= MOST_KEPT) kept.clear();
    const registered = await this.#get(`/schemas/ids/${id}`, signal);
    const { schema, schemaType = 'AVRO' } = registered;
    if (schema === undefined || schemaType !== 'AVRO') {
      const what = schema === undefined ? 'is not in the schema registry' : `is ${schemaType}, not Avro`;
      const error = new HeadraceError('bad-record', `The message names the schema ${id}, which ${what}.`);
      this.#absent.set(id, { error, until: performance.now() + ABSENCE_KEPT_MILLIS });
      throw error;
    }
    const references = await this.#referencesOf(registered, new Map(), signal);
    const whole = references.size === 0 ? schema : JSON.stringify(inlined(JSON.parse(schema), '', references));
    this.#known.set(id, whole);
    return whole;
  }

  async #referencesOf(
    { references = [] }: Registered,
    found: Map<string, unknown>,
    signal: AbortSignal | undefined,
  ): Promise<Map<string, unknown>> {
    for (const { name, subject, version } of references) {
      if (found.has(name) || found.size >= MOST_REFERENCES) continue;
      const path = `/subjects/${encodeURIComponent(subject)}/versions/${Number(version)}?deleted=true`;
      const referenced = await this.#get(path, signal);
      if (referenced.schema === undefined) continue;
      await this.#referencesOf(referenced, found.set(name, JSON.parse(referenced.schema)), signal);
    }
    return found;
  }

  /** Only the registry's own word counts as "no such schema". A 404 from a wrong URL must not cost records. */
  async #get(path: string, signal: AbortSignal | undefined): Promise<Registered> {
    const registry = `The schema registry at ${this.#base}`;
    const deadline = AbortSignal.any([AbortSignal.timeout(TIMEOUT_MILLIS), ...(signal ? [signal] : [])]);
    const response = await fetch(this.#base + path, { headers: this.#headers, signal: deadline }).catch(
      (error: Error) => {
        signal?.throwIfAborted();
        throw unavailable(registry, messageOf(error.cause ?? error));
      },
    );
    const body = ((await response.json().catch(() => null)) ?? {}) as Registered;
    if (response.ok ? typeof body.schema === 'string' : body.error_code === NO_SUCH_SCHEMA) return body;
    const advice = response.status === 401 || response.status === 403 ? 'its credentials' : 'its URL';
    throw unavailable(registry, `it answered ${response.status} with no schema. Check ${advice}.`);
  }
}
