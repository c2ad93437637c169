/** The Secrets and ConfigMaps that stand beside a pipeline's resources, so that the same YAML runs locally. */
import type { Path } from '../crds/problem.ts';

export interface Companion {
  kind: 'Secret' | 'ConfigMap';
  name: string;
  namespace?: string;
  data: Record<string, string>;
}

/** Each object's keys and values, by its name. */
export type KeyedTexts = ReadonlyMap<string, Record<string, string>>;

interface Unchecked {
  apiVersion?: unknown;
  kind?: unknown;
  metadata?: { name?: unknown; namespace?: unknown };
  data?: unknown;
  stringData?: unknown;
}

const BASE64 = /^(?:[\w+/]{4})*(?:[\w+/]{2}==|[\w+/]{3}=)?$/;

/** Nothing for another kind of object. A problem is a line of text, which never holds a value. */
export function readCompanion(object: Unchecked, locate: (path: Path) => string): (Companion | string)[] {
  const { apiVersion, kind, metadata: { name, namespace } = {} } = object;
  if (apiVersion !== 'v1' || (kind !== 'Secret' && kind !== 'ConfigMap') || typeof name !== 'string') return [];
  const entries: [string, string][] = [];
  const problems: string[] = [];
  for (const field of kind === 'Secret' ? (['data', 'stringData'] as const) : (['data'] as const)) {
    const isEncoded = kind === 'Secret' && field === 'data';
    for (const [key, value] of Object.entries<unknown>({ ...(object[field] as object | undefined) })) {
      const where = `${locate([field, key])}: ${kind} ${name}: ${field}.${key}`;
      if (typeof value !== 'string') problems.push(`${where} must be text. Put it in quotes.`);
      else if (!isEncoded) entries.push([key, value]);
      else if (BASE64.test(value.replace(/\s/g, ''))) entries.push([key, Buffer.from(value, 'base64').toString()]);
      else problems.push(`${where} is not base64. Plain text goes in stringData.`);
    }
  }
  const data = Object.fromEntries(entries);
  return [{ kind, name, namespace: typeof namespace === 'string' ? namespace : undefined, data }, ...problems];
}

export function textsOf(companions: Companion[], of: Companion['kind']): KeyedTexts {
  return new Map(companions.filter(({ kind }) => kind === of).map(({ name, data }) => [name, data]));
}
