import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { resourceSchema, type Schema } from '../src/crds/definition.ts';
import { KINDS } from '../src/crds/kinds.ts';
import { CRD_FOLDER, generatedFiles } from './generated-files.ts';

const files = generatedFiles();
const inRepository = (path: string) => new URL(`../${path}`, import.meta.url);
const definitions = [...files.keys()].filter((path) => path.startsWith(CRD_FOLDER));

function fieldsOf(schema: Schema, prefix: string): [string, Schema][] {
  return Object.entries((schema.items ?? schema).properties ?? {}).flatMap(([name, field]): [string, Schema][] => {
    const path = `${prefix}${schema.items ? '[]' : ''}.${name}`;
    return [[path, field], ...fieldsOf(field, path)];
  });
}

test.each([...files])('%s is current', (path, text) => {
  expect(readFileSync(inRepository(path), 'utf8'), 'run `npm run generate`').toBe(text);
});

test('the chart has no other definitions', () => {
  const found = readdirSync(inRepository(CRD_FOLDER)).map((name) => `${CRD_FOLDER}/${name}`);
  expect(found.sort()).toEqual(definitions.toSorted());
});

test.each(definitions)('%s has no template but the switch in its comments', (path) => {
  expect(files.get(path)!.match(/.*\{\{.*/g)).toEqual(['# {{ if .Values.crds.install }}', '# {{ end }}']);
});

test.each(KINDS)('every field of %s is described, and is on the reference page', (kind) => {
  const { spec = {}, status = {} } = resourceSchema(kind).properties ?? {};
  const fields = [...fieldsOf(spec, 'spec'), ...fieldsOf(status, 'status')];
  expect(fields.length).toBeGreaterThan(0);
  for (const [path, field] of fields) {
    expect(field.description, path).toBeTruthy();
    expect(files.get('docs/reference.md')).toContain(`| \`${path}\` |`);
  }
});
