/** `headrace parse FILE`: a file's records as JSON lines, read by the very code that ingests them. */
import { Option, type Command } from 'commander';
import { FORMAT_TYPES, type Format } from '../crds/source-format.ts';
import { describeProblem, hint } from '../crds/problem.ts';
import type { Decoded } from '../pipeline/decode-records.ts';
import { hasCode, HeadraceError, messageOf } from '../pipeline/errors.ts';
import type { Decoding } from '../pipeline/plan.ts';
import { gather } from '../workers/ingest/formats/gathering.ts';
import { plainJson } from '../workers/ingest/formats/plain-json.ts';
import { detectFormat, readForSource, readRecords } from '../workers/ingest/formats/read-records.ts';
import type { Batch, Bytes } from '../workers/ingest/formats/reader.ts';
import { CHUNK_BYTES } from '../workers/ingest/limits.ts';
import { inputName, namingInput, readInput } from './input-file.ts';
import { print, printable, tell } from './output.ts';
import { startProgress } from './progress.ts';

interface Flags {
  format?: Format['type'];
  filename?: string;
  source?: string;
}

type Shown = Decoded & { line: number };

async function loadDecoding(path: string, wanted: string | undefined): Promise<Decoding> {
  const [{ loadResources }, { resolveSource }] = await Promise.all([
    import('./manifests.ts'),
    import('../pipeline/resolve-source.ts'),
  ]);
  const { manifests } = await loadResources([path]);
  const sources = manifests.flatMap(({ resource }) => (resource.kind === 'IngestSource' ? [resource] : []));
  const names = sources.map(({ metadata }) => metadata.name);
  if (wanted === undefined && sources.length > 1) {
    throw new HeadraceError('bad-option', `${path} has the sources ${names.join(', ')}. Pick one with --source.`);
  }
  const source = sources[wanted === undefined ? 0 : names.indexOf(wanted)];
  if (!source) {
    const which = wanted === undefined ? '.' : ` "${wanted}". ${hint(wanted, names)}`;
    throw new HeadraceError('bad-option', `${path} has no IngestSource${which}`);
  }
  const outcome = resolveSource(source);
  if (outcome.state === 'ready') return outcome.plan.decoding;
  throw new HeadraceError(
    'invalid',
    outcome.problems.map((problem) => `${path}: ${describeProblem(problem)}`).join('\n'),
  );
}

async function* typed(input: Bytes, decoding: Decoding): AsyncIterable<Shown[]> {
  // DuckDB is slow to load, and only typing needs it.
  const { decodeRecords } = await import('../pipeline/decode-records.ts');
  for await (const { layout, records } of gather(readForSource(input, decoding), CHUNK_BYTES)) {
    const whole = records.flatMap(({ bytes, fault }) => (fault === undefined ? [bytes] : []));
    const decoded = whole.length > 0 ? await decodeRecords(decoding, layout, whole) : [];
    let next = 0;
    yield records.map(({ line, fault }) => ({ line, ...(fault === undefined ? decoded[next++]! : { reason: fault }) }));
  }
}

function showPlainly({ layout, records }: Batch): Shown[] {
  const show = plainJson(layout);
  return records.map(({ bytes, line, fault }) => {
    try {
      return fault === undefined ? { line, json: show(bytes) } : { line, reason: fault };
    } catch (error) {
      if (hasCode(error, 'bad-record')) return { line, reason: messageOf(error) };
      throw error;
    }
  });
}

async function* untyped(packed: Bytes, given: Format['type'] | undefined): AsyncIterable<Shown[]> {
  const { type, input } = given ? { type: given, input: packed } : await detectFormat(packed);
  let isFirst = true;
  for await (const batch of readRecords(input, { format: { type }, fields: [] })) {
    if (isFirst && type === 'delimited' && !batch.header) tell('No header was found, so columns are named by index.');
    isFirst = false;
    yield showPlainly(batch);
  }
}

async function parse(file: string, { format, filename, source }: Flags): Promise<void> {
  if (source !== undefined && filename === undefined) throw new HeadraceError('bad-option', '--source needs -f.');
  const decoding = filename === undefined ? undefined : await loadDecoding(filename, source);
  // On a terminal the records themselves show the progress, and a bar would be torn by them.
  const progress = startProgress(inputName(file), 'bytes', process.stdout.isTTY ? { write: () => 0 } : process.stderr);
  const input = readInput(file, progress);
  try {
    for await (const batch of decoding ? typed(input, decoding) : untyped(input, format)) {
      let [text, rejects] = ['', ''];
      for (const shown of batch) {
        if ('json' in shown) text += `${shown.json}\n`;
        else rejects += `${printable(`${inputName(file)}:${shown.line}: ${shown.reason}`)}\n`;
      }
      if (rejects) {
        progress.finish();
        process.stderr.write(rejects);
        process.exitCode = 1;
      }
      await print(text);
    }
  } catch (error) {
    throw namingInput(file, error);
  } finally {
    progress.finish();
  }
}

export function addParse(program: Command): void {
  program
    .command('parse')
    .description("Print a file's records as JSON lines. Rejects go to standard error, with exit status 1")
    .argument('<file>', 'the file, plain or gzipped, or - for standard input')
    .addOption(
      new Option('--format <type>', 'the format (default: detected)').choices(FORMAT_TYPES).conflicts('filename'),
    )
    .option('-f, --filename <yaml>', "read it as this IngestSource would, and print the source's typed fields")
    .option('--source <name>', 'the IngestSource, where the YAML has several')
    .action(parse);
}
