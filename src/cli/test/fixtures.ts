/** Reads fixtures: input for a pipeline's sources, and the rows and dead letters that it must give. */
import { basename, dirname, resolve } from 'node:path';
import { Type, type Static } from '@sinclair/typebox';
import { Ajv } from 'ajv';
import { isNumber, LosslessNumber } from 'lossless-json';
import { isScalar, LineCounter, parseAllDocuments, visit, type Document } from 'yaml';
import { closed, explain } from '../../crds/check.ts';
import { describePath, hint, type Path } from '../../crds/problem.ts';
import { Duration } from '../../crds/vocabulary.ts';
import { messageOf } from '../../pipeline/errors.ts';
import type { Pipeline } from '../load-pipeline.ts';
import { filesOf, invalidResources, lineOf, readText } from '../manifests.ts';

const Mapping = Type.Unsafe<Record<string, unknown>>({ type: 'object' });

const Input = Type.Object({
  source: Type.String(),
  text: Type.Optional(Type.String()),
  records: Type.Optional(Type.Array(Mapping)),
  file: Type.Optional(Type.String()),
  idle: Type.Optional(Duration({})),
});

const Expectation = Type.Object({
  table: Type.String(),
  query: Type.Optional(Mapping),
  rows: Type.Array(Mapping),
});

const ExpectedLetter = Type.Object({
  source: Type.String(),
  line: Type.Optional(Type.Integer()),
  reason: Type.Optional(Type.String()),
});

const Schema = Type.Object({
  name: Type.Optional(Type.String()),
  secrets: Type.Optional(Type.Record(Type.String(), Type.Record(Type.String(), Type.String()))),
  input: Type.Array(Input, { minItems: 1 }),
  expect: Type.Optional(Type.Array(Expectation)),
  deadLetters: Type.Optional(Type.Array(ExpectedLetter)),
});

export type FixtureInput = Static<typeof Input>;
export type Expectation = Static<typeof Expectation>;
export type ExpectedLetter = Static<typeof ExpectedLetter>;

/** Numbers in records, queries and rows are LosslessNumbers, and an input's file is absolute. */
export interface Fixture extends Static<typeof Schema> {
  name: string;
  file: string;
  /** FILE:LINE */
  locate(path: Path): string;
}

const validate = new Ajv({ allErrors: true, verbose: true, strict: false, logger: false }).compile(closed(Schema));

/** A number stays as it was written, so that money keeps its digits and a phone number its zeros. */
function exactly(document: Document): Static<typeof Schema> {
  visit(document, (key, node) => {
    if (key === 'key' || !isScalar(node) || typeof node.value !== 'number') return;
    const text = node.source ?? String(node.value);
    node.value = isNumber(text) ? new LosslessNumber(text) : text;
  });
  return document.toJS() as Static<typeof Schema>;
}

function referenceFaults(fixture: Static<typeof Schema>, pipeline: Pipeline): { path: Path; message: string }[] {
  const { input, expect = [], deadLetters } = fixture;
  const missing = (kind: 'source' | 'table', name: string, path: Path): { path: Path; message: string }[] => {
    const known = pipeline[`${kind}s`].map((plan) => plan.name);
    return known.includes(name)
      ? []
      : [{ path: [...path, kind], message: `no ${kind} "${name}". ${hint(name, known)}` }];
  };
  const forms = ({ text, records, file, idle }: FixtureInput): number =>
    [text, records, file, idle].filter((form) => form !== undefined).length;
  return [
    ...input.flatMap((one, at) => [
      ...missing('source', one.source, ['input', at]),
      ...(forms(one) === 1
        ? []
        : [{ path: ['input', at], message: 'give exactly one of text, records, file and idle.' }]),
    ]),
    ...expect.flatMap(({ table }, at) => missing('table', table, ['expect', at])),
    ...(deadLetters ?? []).flatMap(({ source }, at) => missing('source', source, ['deadLetters', at])),
    ...(expect.length > 0 || deadLetters
      ? []
      : [{ path: [], message: 'it checks nothing. Add expect or deadLetters.' }]),
  ];
}

function readFixture(document: Document, file: string, lines: LineCounter, pipeline: Pipeline): (Fixture | string)[] {
  const [error] = document.errors;
  if (error) return [`${file}:${lines.linePos(error.pos[0]).line}: not valid YAML: ${error.message}`];
  const locate = (path: Path): string => `${file}:${lineOf(document, lines, path, undefined)}`;
  let plain: Static<typeof Schema> | null;
  try {
    plain = document.toJS() as Static<typeof Schema> | null;
  } catch (cause) {
    return [`${locate([])}: not valid YAML: ${messageOf(cause).split('\n')[0]}`];
  }
  if (plain === null) return [];
  const faults = validate(plain) ? referenceFaults(plain, pipeline) : validate.errors!.map(explain);
  if (faults.length > 0)
    return faults.map(({ path, message }) => [locate(path), describePath(path), message].filter(Boolean).join(': '));
  const exact = exactly(document);
  const input = exact.input.map((one) =>
    one.file === undefined ? one : { ...one, file: resolve(dirname(file), one.file) },
  );
  return [{ ...plain, name: plain.name ?? basename(file), input, expect: exact.expect, file, locate }];
}

/** Throws one error that lists every problem. */
export async function loadFixtures(paths: string[], pipeline: Pipeline): Promise<Fixture[]> {
  const results: (Fixture | string)[] = [];
  const advice = 'Put a fixture there, as docs/testing-pipelines.md shows, or name one with --fixtures.';
  try {
    for (const file of new Set((await Promise.all(paths.map(filesOf))).flat())) {
      const lineCounter = new LineCounter();
      const documents = parseAllDocuments(await readText(file), { lineCounter, prettyErrors: false, merge: true });
      results.push(...documents.flatMap((document) => readFixture(document, file, lineCounter, pipeline)));
    }
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    if (path === undefined) throw error;
    throw invalidResources([`${path}: ${code === 'ENOENT' ? `no such file or folder. ${advice}` : messageOf(error)}`]);
  }
  const problems = results.filter((result) => typeof result === 'string');
  if (problems.length > 0) throw invalidResources(problems);
  if (results.length === 0) throw invalidResources([`${paths.join(', ')}: there is no fixture here. ${advice}`]);
  return results as Fixture[];
}
