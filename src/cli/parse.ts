/** `headrace parse FILE`: a file's records as JSON lines, read by the very code that ingests them. */
import type { Command } from 'commander';
import type { Format } from '../crds/source-format.ts';
import { describeProblem, hint } from '../crds/problem.ts';
import type { Decoded } from '../pipeline/decode-records.ts';
import { HeadraceError } from '../pipeline/errors.ts';
import type { Decoding } from '../pipeline/plan.ts';
import { gather } from '../workers/ingest/formats/gathering.ts';
import { plainJson, showPlainly } from '../workers/ingest/formats/plain-json.ts';
import { postFields } from '../workers/ingest/formats/post/post.ts';
import { readAnyRecords, readForSource } from '../workers/ingest/formats/read-records.ts';
import { originOf, type Batch, type Bytes } from '../workers/ingest/formats/reader.ts';
import { CHUNK_BYTES } from '../workers/ingest/limits.ts';
import { formatOptions, settingsOf, type FormatFlags } from './format-options.ts';
import { inputName, namingInput, readInput } from './input-file.ts';
import { print, printable, tell } from './output.ts';
import { startProgress } from './progress.ts';

interface Flags extends FormatFlags {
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

/** Says what was guessed or passed over, once each. */
async function* remarking(batches: AsyncIterable<Batch>): AsyncIterable<Batch> {
  const told = new Set<string>();
  let skipped = 0;
  for await (const batch of batches) {
    skipped += batch.skipped ?? 0;
    if (batch.note !== undefined && !told.has(batch.note)) tell(batch.note);
    if (batch.note !== undefined) told.add(batch.note);
    yield batch;
  }
  if (skipped > 0) tell(`Skipped ${skipped.toLocaleString('en')} as no records: titles, trailers or control messages.`);
}

async function* typed(input: Bytes, decoding: Decoding): AsyncIterable<[Batch, Shown[]]> {
  // DuckDB is slow to load, and only typing needs it.
  const { decodeRecords } = await import('../pipeline/decode-records.ts');
  for await (const batch of gather(remarking(readForSource(input, decoding)), CHUNK_BYTES)) {
    const { layout, records } = batch;
    const whole = records.flatMap(({ bytes, fault }) => (fault === undefined ? [bytes] : []));
    const decoded = whole.length > 0 ? await decodeRecords(decoding, layout, whole) : [];
    let next = 0;
    yield [
      batch,
      records.map(({ line, fault }) => ({ line, ...(fault === undefined ? decoded[next++]! : { reason: fault }) })),
    ];
  }
}

async function* untyped(input: Bytes, flags: Flags): AsyncIterable<[Batch, Shown[]]> {
  let type: Format['type'] | undefined;
  let isFirst = true;
  for await (const batch of remarking(readAnyRecords(input, settingsOf(flags), (found) => (type = found)))) {
    const { layout, records } = batch;
    if (isFirst && layout.type === 'delimited' && !layout.header)
      tell('No header was found, so columns are named by index.');
    isFirst = false;
    const show = type === 'post' ? postFields : plainJson(layout);
    yield [batch, records.map((record) => ({ line: record.line, ...showPlainly(record, show) }))];
  }
}

async function parse(file: string, flags: Flags): Promise<void> {
  const { filename, source } = flags;
  if (source !== undefined && filename === undefined) throw new HeadraceError('bad-option', '--source needs -f.');
  const decoding = filename === undefined ? undefined : await loadDecoding(filename, source);
  // On a terminal the records themselves show the progress, and a bar would be torn by them.
  const progress = startProgress(inputName(file), 'bytes', process.stdout.isTTY ? { write: () => 0 } : process.stderr);
  const input = readInput(file, progress);
  try {
    for await (const [batch, all] of decoding ? typed(input, decoding) : untyped(input, flags)) {
      let [text, rejects] = ['', ''];
      for (const shown of all) {
        if ('json' in shown) text += `${shown.json}\n`;
        else rejects += `${printable(`${originOf(inputName(file), batch)}:${shown.line}: ${shown.reason}`)}\n`;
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
  const command = program
    .command('parse')
    .description("Print a file's records as JSON lines. Rejects go to standard error, with exit status 1")
    .argument('<file>', 'the file, plain or packed, or - for standard input');
  for (const option of formatOptions()) command.addOption(option.conflicts('filename'));
  command
    .option('-f, --filename <yaml>', "read it as this IngestSource would, and print the source's typed fields")
    .option('--source <name>', 'the IngestSource, where the YAML has several')
    .action(parse);
}
