/** The schemas as CustomResourceDefinitions. */
import { GROUP, SPECS, VERSION, type Kind } from './kinds.ts';
import { STATUSES } from './status.ts';
import { MAX_RESOURCE_NAME, RESOURCE_NAME_PATTERN, rules, type Rule } from './vocabulary.ts';

/** The part of OpenAPI that the schemas use. */
export interface Schema {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: string[];
  pattern?: string;
  minimum?: number;
  maximum?: number;
  maxLength?: number;
  minItems?: number;
  maxItems?: number;
  maxProperties?: number;
  required?: string[];
  properties?: Record<string, Schema>;
  additionalProperties?: Schema;
  items?: Schema;
  'x-kubernetes-validations'?: Rule[];
}

interface PrinterColumn {
  name: string;
  type: 'string' | 'integer' | 'date';
  jsonPath: string;
  /** 1 shows it only with -o wide. */
  priority?: 1;
}

interface Presentation {
  shortName: string;
  columns: PrinterColumn[];
  /** Rules that compare a spec with the one before it, which only the API server has. */
  transitions?: Rule[];
}

const PRESENTATIONS: Record<Kind, Presentation> = {
  IngestSource: {
    shortName: 'isrc',
    columns: [
      { name: 'Rate', type: 'integer', jsonPath: '.status.rate' },
      { name: 'Format', type: 'string', jsonPath: '.spec.format.type' },
      { name: 'Partitions', type: 'integer', jsonPath: '.spec.partitions' },
      { name: 'Archive', type: 'string', jsonPath: '.status.archive.state' },
    ],
    transitions: [
      {
        rule: 'self.partitions >= oldSelf.partitions',
        message: 'partitions cannot be lowered: for fewer, make a source with another name',
      },
    ],
  },
  StreamJob: {
    shortName: 'sjob',
    columns: [
      { name: 'Lag', type: 'string', jsonPath: '.status.lag' },
      { name: 'Rate', type: 'integer', jsonPath: '.status.rate' },
      { name: 'Dead-Letters', type: 'integer', jsonPath: '.status.deadLetters' },
      { name: 'Source', type: 'string', jsonPath: '.spec.source' },
      { name: 'Table', type: 'string', jsonPath: '.spec.table' },
      { name: 'Backlog', type: 'integer', jsonPath: '.status.backlog', priority: 1 },
      { name: 'Watermark', type: 'string', jsonPath: '.status.watermark', priority: 1 },
      { name: 'Autoscaling', type: 'string', jsonPath: '.status.autoscaling.reason', priority: 1 },
    ],
  },
  ServingTable: {
    shortName: 'stbl',
    columns: [
      { name: 'Key', type: 'string', jsonPath: '.spec.key' },
      { name: 'Interval', type: 'string', jsonPath: '.spec.time.interval' },
    ],
  },
  BatchView: {
    shortName: 'bview',
    columns: [
      { name: 'Table', type: 'string', jsonPath: '.spec.table' },
      { name: 'Schedule', type: 'string', jsonPath: '.spec.schedule' },
      { name: 'Active', type: 'integer', jsonPath: '.status.active' },
      { name: 'View-Age', type: 'date', jsonPath: '.status.activeBuiltAt' },
      { name: 'Standby', type: 'integer', jsonPath: '.status.standby' },
      { name: 'Running', type: 'integer', jsonPath: '.status.running.generation' },
      { name: 'Rows', type: 'integer', jsonPath: '.status.lastRun.rows' },
      { name: 'Took', type: 'string', jsonPath: '.status.lastRun.duration' },
      // kubectl prints a date as an age, which a time to come does not have.
      { name: 'Next', type: 'string', jsonPath: '.status.nextRun' },
      { name: 'Kept', type: 'integer', jsonPath: '.status.lastRun.keptRanges', priority: 1 },
      { name: 'Error', type: 'string', jsonPath: '.status.lastRun.error', priority: 1 },
    ],
  },
};

const READY = '.status.conditions[?(@.type=="Ready")]';

const NAME_RULE: Rule = {
  rule: `self.metadata.name.matches('${RESOURCE_NAME_PATTERN}') && size(self.metadata.name) <= ${MAX_RESOURCE_NAME}`,
  message:
    `a name has at most ${MAX_RESOURCE_NAME} lower-case letters, digits and hyphens, ` +
    'starts with a letter and does not end with a hyphen',
};

export function pluralOf(kind: Kind): string {
  return `${kind.toLowerCase()}s`;
}

export function shortNameOf(kind: Kind): string {
  return PRESENTATIONS[kind].shortName;
}

function isScalable(kind: Kind): boolean {
  return 'replicas' in SPECS[kind].properties;
}

/** Drops TypeBox's symbols, and the sharing of objects that YAML would write as aliases. */
function plain(schema: object): Schema {
  return JSON.parse(JSON.stringify(schema)) as Schema;
}

/** A field with a default is always there once stored, but tools that check a manifest would ask for it. */
function requiringNoDefaults(schema: Schema): Schema {
  const { properties, items, required = [] } = schema;
  if (items) return { ...schema, items: requiringNoDefaults(items) };
  if (!properties) return schema;
  const needed = required.filter((name) => properties[name]?.default === undefined);
  const fields = Object.entries(properties).map(([name, field]) => [name, requiringNoDefaults(field)] as const);
  return { ...schema, required: needed.length > 0 ? needed : undefined, properties: Object.fromEntries(fields) };
}

/** The schema of a whole resource, as the API server is given it. */
export function resourceSchema(kind: Kind): Schema {
  const spec = requiringNoDefaults(plain(SPECS[kind]));
  const specRules = [...(spec['x-kubernetes-validations'] ?? []), ...(PRESENTATIONS[kind].transitions ?? [])];
  return plain({
    type: 'object',
    description: spec.description,
    required: ['spec'],
    properties: {
      apiVersion: { type: 'string', description: `${GROUP}/${VERSION}` },
      kind: { type: 'string', description: kind },
      metadata: { type: 'object' },
      spec: { ...spec, ...(specRules.length > 0 && rules(...specRules)) },
      status: STATUSES[kind],
    },
    ...rules(NAME_RULE),
  });
}

function printerColumns(kind: Kind): PrinterColumn[] {
  const replicas: PrinterColumn[] = [
    { name: 'Desired', type: 'integer', jsonPath: '.status.desiredReplicas' },
    { name: 'Pods', type: 'integer', jsonPath: '.status.readyReplicas' },
  ];
  return [
    { name: 'Ready', type: 'string', jsonPath: `${READY}.status` },
    { name: 'Reason', type: 'string', jsonPath: `${READY}.reason` },
    ...(isScalable(kind) ? replicas : []),
    ...PRESENTATIONS[kind].columns,
    { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
    { name: 'Message', type: 'string', jsonPath: `${READY}.message`, priority: 1 },
  ];
}

export function customResourceDefinition(kind: Kind): object {
  const scale = {
    specReplicasPath: '.spec.replicas',
    statusReplicasPath: '.status.replicas',
    labelSelectorPath: '.status.selector',
  };
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    // Deleting a definition deletes every resource of its kind, so `helm uninstall` must leave it.
    metadata: { name: `${pluralOf(kind)}.${GROUP}`, annotations: { 'helm.sh/resource-policy': 'keep' } },
    spec: {
      group: GROUP,
      scope: 'Namespaced',
      names: {
        kind,
        listKind: `${kind}List`,
        singular: kind.toLowerCase(),
        plural: pluralOf(kind),
        shortNames: [shortNameOf(kind)],
        categories: ['headrace'],
      },
      versions: [
        {
          name: VERSION,
          served: true,
          storage: true,
          subresources: { status: {}, ...(isScalable(kind) && { scale }) },
          additionalPrinterColumns: printerColumns(kind),
          schema: { openAPIV3Schema: resourceSchema(kind) },
        },
      ],
    },
  };
}
