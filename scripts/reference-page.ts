/** docs/reference.md: every field of every kind, from the schemas that the API server is given. */
import { resourceSchema, shortNameOf, type Schema } from '../src/crds/definition.ts';
import { API_VERSION, KINDS, type Kind } from '../src/crds/kinds.ts';
import { DURATION_PATTERN, MAX_RESOURCE_NAME } from '../src/crds/vocabulary.ts';

interface Entry {
  path: string;
  schema: Schema;
  required: boolean;
}

/** The same on every kind that has it, so it is listed once. */
const SHARED = 'spec.podTemplate';

function entries(path: string, schema: Schema, required = false): Entry[] {
  const inner = schema.items ?? schema;
  const prefix = schema.items ? `${path}[]` : path;
  const fields = Object.entries(inner.properties ?? {}).flatMap(([name, field]) =>
    entries(`${prefix}.${name}`, field, (inner.required ?? []).includes(name)),
  );
  return [{ path, schema, required }, ...fields];
}

function typeOf(schema: Schema): string {
  if (schema.enum) return schema.enum.map((value) => `\`${value}\``).join(', ');
  if (schema.items) return `list of ${typeOf(schema.items)}s`;
  if (schema.additionalProperties) return 'map';
  return schema.pattern === DURATION_PATTERN ? 'duration' : (schema.type ?? 'any');
}

function boundsOf(schema: Schema): string {
  const { minimum, maximum, minItems, maxItems = schema.maxProperties, maxLength = 1 } = schema;
  if (maximum !== undefined) return `${minimum} to ${maximum}`;
  if (maxItems !== undefined) return `${minItems ?? 0} to ${maxItems} entries`;
  return maxLength > 1 && schema.pattern !== DURATION_PATTERN ? `${maxLength} characters` : '';
}

function row({ path, schema, required }: Entry): string {
  const fallback = schema.default === undefined ? '' : `\`${JSON.stringify(schema.default).replaceAll('"', '')}\``;
  const description = (schema.description ?? '').replace(/[|*<]/g, '\\$&');
  return `| \`${path}\` | ${typeOf(schema)} | ${required ? 'required' : fallback} | ${boundsOf(schema)} | ${description} |`;
}

function ruleLines({ path, schema }: Entry): string[] {
  const rules = [...(schema['x-kubernetes-validations'] ?? []), ...(schema.items?.['x-kubernetes-validations'] ?? [])];
  return rules.map(({ message }) => `- \`${path}\`: ${message}.`);
}

/** The first entry is the object whose fields the others are. */
function fieldTable(list: Entry[]): string[] {
  const rules = list.flatMap(ruleLines);
  return [
    '| Field | Type | Default | Limit | Description |',
    '|---|---|---|---|---|',
    ...list.slice(1).map(row),
    '',
    ...(rules.length > 0 ? ['Rules:', '', ...rules, ''] : []),
  ];
}

function entriesOf(kind: Kind, part: 'spec' | 'status'): Entry[] {
  return entries(part, resourceSchema(kind).properties?.[part] ?? {});
}

function kindSection(kind: Kind): string[] {
  return [
    `## ${kind}`,
    '',
    `${resourceSchema(kind).description} Short name: \`${shortNameOf(kind)}\`.`,
    '',
    ...fieldTable(entriesOf(kind, 'spec').filter(({ path }) => !path.startsWith(`${SHARED}.`))),
  ];
}

function statusOfIts(kind: Kind): Entry[] {
  const common = entriesOf('StreamJob', 'status').map(({ path }) => path);
  return entriesOf(kind, 'status').filter(({ path }, at) => at === 0 || !common.includes(path));
}

export function referencePage(): string {
  return [
    '<!-- Written by `npm run generate` from src/crds. Do not edit. -->',
    '',
    '# Resource reference',
    '',
    `Every kind is namespaced and has \`apiVersion: ${API_VERSION}\`. A name has at most ${MAX_RESOURCE_NAME}`,
    'lower-case letters, digits and hyphens, and starts with a letter. A duration is a whole number and one of `ms`, `s`,',
    '`m`, `h` and `d`. `kubectl explain` prints the same descriptions.',
    '',
    ...KINDS.flatMap(kindSection),
    '## podTemplate',
    '',
    ...fieldTable(entriesOf('StreamJob', 'spec').filter(({ path }) => path.startsWith(SHARED))),
    '## Status',
    '',
    'A BatchView has no `replicas`, `readyReplicas` or `selector`. [Kubernetes](kubernetes.md) lists the reasons.',
    '',
    ...fieldTable(entriesOf('StreamJob', 'status')),
    'An IngestSource also has these.',
    '',
    ...fieldTable(statusOfIts('IngestSource')),
    'A BatchView also has these. So has a ServingTable without a BatchView, apart from `nextRun` and `handled`.',
    '',
    ...fieldTable(statusOfIts('BatchView')),
  ].join('\n');
}
