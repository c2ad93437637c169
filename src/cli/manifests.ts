/** Reads resources from YAML files, and keeps where each part of them stands. */
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseAllDocuments, type Document } from 'yaml';
import { ResourceChecker } from '../crds/check.ts';
import { GROUP, KINDS, type Kind, type Resource } from '../crds/kinds.ts';
import { describePath, describeProblem, type Path } from '../crds/problem.ts';
import { HeadraceError, messageOf } from '../pipeline/errors.ts';
import { readCompanion, type Companion } from './companions.ts';

export interface Manifest {
  resource: Resource;
  file: string;
  /** FILE:LINE of a path within the resource, or of a zero-based line within its value. */
  locate(path: Path, line?: number): string;
}

/** What a set of files holds. */
export interface Loaded {
  manifests: Manifest[];
  companions: Companion[];
}

export function invalidResources(lines: string[]): HeadraceError {
  return new HeadraceError('invalid-resources', [...new Set(lines)].join('\n'));
}

/** A folder stands for the YAML files directly in it, as it does for kubectl. */
export async function filesOf(path: string): Promise<string[]> {
  if (!(await stat(path)).isDirectory()) return [path];
  return (await readdir(path))
    .filter((name) => /\.ya?ml$/.test(name))
    .sort()
    .map((name) => join(path, name));
}

export async function readText(file: string): Promise<string> {
  const bytes = await readFile(file);
  const isUtf16 = ['fffe', 'feff'].includes(bytes.toString('hex', 0, 2));
  try {
    const text = isUtf16 ? iconv.decode(bytes, 'utf-16') : new TextDecoder('utf-8', { fatal: true }).decode(bytes);
    // YAML takes a bare CR for a line end, and the parser does not.
    return text.replace(/\r(?!\n)/g, '\n');
  } catch {
    throw invalidResources([`${file}: the file is not UTF-8 or UTF-16. Save it as UTF-8.`]);
  }
}

export function lineOf(document: Document, lines: LineCounter, path: Path, lineInValue: number | undefined): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const part of path) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === part) : undefined;
    node = isSeq(node) ? node.items[Number(part)] : pair?.value;
    const start = pair?.key ?? node;
    if (isNode(start)) offset = start.range?.[0] ?? offset;
  }
  const isBlock = isScalar(node) && node.type === 'BLOCK_LITERAL';
  return lines.linePos(offset).line + (isBlock && lineInValue !== undefined ? lineInValue + 1 : 0);
}

interface Unchecked {
  apiVersion?: unknown;
  kind?: unknown;
  metadata?: { name?: unknown };
}

/** Other Kubernetes objects, such as a claim, may share a file with a pipeline. */
function isForeign({ apiVersion, kind }: Unchecked): boolean {
  return typeof apiVersion === 'string' && !apiVersion.includes(GROUP.split('.')[0]!) && !KINDS.includes(kind as Kind);
}

function readDocument(
  document: Document,
  file: string,
  lines: LineCounter,
  checker: ResourceChecker,
): (Manifest | Companion | string)[] {
  const [error] = document.errors;
  if (error) return [`${file}:${lines.linePos(error.pos[0]).line}: not valid YAML: ${error.message}`];
  const locate: Manifest['locate'] = (path, line) => `${file}:${lineOf(document, lines, path, line)}`;
  let value: Unchecked | null;
  try {
    // Through JSON, so that what an alias shares is copied before defaults are filled in.
    value = JSON.parse(JSON.stringify(document.toJS())) as Unchecked | null;
  } catch (cause) {
    return [`${locate([])}: not valid YAML: ${messageOf(cause).split('\n')[0]}`];
  }
  if (value === null) return [];
  if (isForeign(value)) return readCompanion(value, locate);
  const checked = checker.check(value);
  if ('resource' in checked) return [{ resource: checked.resource, file, locate }];
  const { kind, metadata } = value;
  return checked.faults.map(({ path, message }) =>
    typeof kind === 'string' && typeof metadata?.name === 'string'
      ? `${locate(path)}: ${describeProblem({ kind: kind as Kind, name: metadata.name, path, message })}`
      : [locate(path), describePath(path), message].filter(Boolean).join(': '),
  );
}

function repeats(manifests: Manifest[]): string[] {
  const identity = ({ resource: { kind, metadata } }: Manifest): string =>
    `${metadata.namespace ?? ''}/${kind} ${metadata.name}`;
  return manifests.flatMap((manifest) => {
    const first = manifests.find((other) => identity(other) === identity(manifest))!;
    const { kind, metadata } = manifest.resource;
    return first === manifest
      ? []
      : [`${manifest.locate([])}: ${kind} ${metadata.name} is also defined at ${first.locate([])}.`];
  });
}

/** Checks each resource alone. Throws one error that lists every problem. */
export async function loadResources(paths: string[]): Promise<Loaded> {
  const checker = new ResourceChecker();
  const results: (Manifest | Companion | string)[] = [];
  try {
    for (const file of new Set((await Promise.all(paths.map(filesOf))).flat())) {
      const lineCounter = new LineCounter();
      const documents = parseAllDocuments(await readText(file), { lineCounter, prettyErrors: false, merge: true });
      results.push(...documents.flatMap((document) => readDocument(document, file, lineCounter, checker)));
    }
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    if (path === undefined) throw error;
    throw invalidResources([`${path}: ${code === 'ENOENT' ? 'no such file or folder.' : messageOf(error)}`]);
  }
  const objects = results.filter((result) => typeof result !== 'string');
  const manifests = objects.filter((object) => 'resource' in object);
  const problems = [...results.filter((result) => typeof result === 'string'), ...repeats(manifests)];
  if (problems.length > 0) throw invalidResources(problems);
  if (manifests.length === 0) throw invalidResources([`${paths.join(', ')}: there is no ${GROUP} resource here.`]);
  return { manifests, companions: objects.filter((object) => 'data' in object) };
}
