/** Writes a draft as commented YAML. */
import { API_VERSION } from '../../crds/kinds.ts';
import { ownFields } from '../../pipeline/formats/own-fields.ts';
import { printable } from '../output.ts';
import type { Draft } from './draft.ts';

/** Kubernetes reads YAML 1.1, in which all of these are booleans or null. */
const RESERVED = /^(y|n|yes|no|on|off|true|false|null)$/i;
const MOST_LISTED = 10;

function flow(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(flow).join(', ')}]`;
  if (typeof value === 'object' && value !== null) {
    const entries = Object.entries(value).filter(([, part]) => part !== undefined);
    return `{${entries.map(([name, part]) => `${name}: ${flow(part)}`).join(', ')}}`;
  }
  if (typeof value === 'string' && /^([A-Za-z]\w*|\d+[mh])$/.test(value) && !RESERVED.test(value)) return value;
  return oneLine(JSON.stringify(value));
}

function oneLine(text: string): string {
  return printable(text).replace(
    /[\u2028\u2029\ufeff\ufffe\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16)}`,
  );
}

function shellWord(text: string): string {
  return /^[\w./=-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

function resource(comment: string, kind: string, name: string, spec: (string | undefined | false)[]): string {
  const lines = spec.flatMap((line) => (line ? [`  ${line}`] : []));
  return [
    `# ${comment}`,
    `apiVersion: ${API_VERSION}`,
    `kind: ${kind}`,
    `metadata: {name: ${name}}`,
    'spec:',
    ...lines,
    '',
  ].join('\n');
}

function fieldLines({ format, fields }: Draft): string[] {
  const own = ownFields(format)?.fields.map(({ name }) => name);
  if (own)
    return [
      `# The format has fields of its own: ${own.slice(0, MOST_LISTED).join(', ')}${own.length > MOST_LISTED ? ' and more' : ''}.`,
    ];
  return [
    '# Phone numbers and ids are strings, so that they keep their leading zeros and every digit.',
    'fields:',
    ...fields.map(({ field, comment }) => `  - ${flow(field)}${comment ? ` # ${oneLine(comment)}` : ''}`),
  ];
}

export function render(draft: Draft, file: string, notes: Iterable<string>): string {
  const { title, format, eventTime, key, sql, table } = draft;
  const heading = [
    `${title}. Save this as pipeline.yaml, and then:`,
    `  headrace run pipeline.yaml --input ${shellWord(`input=${file}`)} --once`,
    '  headrace query summary --interval all --limit 10',
    '  headrace sql "select * from input limit 10"',
    'The next resource says where records come from, and how to read them.',
  ];
  const source = resource(heading.map(oneLine).join('\n# '), 'IngestSource', 'input', [
    'http: {} # Or watch a folder with files: {directory: {path: incoming}}',
    ...[...notes].map((note) => `# ${oneLine(note)}`),
    `format: ${flow(format)}`,
    ...fieldLines(draft),
    eventTime && `eventTime: ${flow(eventTime)} # A record without it is a dead letter.`,
    key && `key: ${flow(key)} # Records with the same value keep their order.`,
    'timeZone: UTC # Of the times that name no zone.',
  ]);
  const job = resource('Turns each record into rows of the table.', 'StreamJob', 'summary', [
    'source: input',
    ...(sql
      ? ['steps:', '  - sql: |', ...sql.split('\n').map((line) => `      ${line}`)]
      : ['# steps: [{sql: "select * from input where ..."}]']),
    'table: summary',
  ]);
  const serving = resource('What is kept, and can be queried.', 'ServingTable', 'summary', [
    `key: ${flow(table.key)}`,
    table.time && `time: ${flow(table.time)}`,
    'measures:',
    ...table.measures.map((measure) => `  - ${flow(measure)}`),
  ]);
  return [source, job, serving].join('---\n');
}
