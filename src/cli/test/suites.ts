/** `headrace test`: finds each pipeline's fixtures, runs them, and reports. */
import { mkdir, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { HeadraceError, messageOf } from '../../pipeline/errors.ts';
import { loadPipeline, type Pipeline } from '../load-pipeline.ts';
import { counted, print, printable } from '../output.ts';
import { stopSignal } from '../signals.ts';
import type { TestOptions } from '../test.ts';
import { loadFixtures, type Fixture } from './fixtures.ts';
import { toJunit, type SuiteResult } from './junit.ts';
import { runFixture, type LayerResult } from './trial.ts';

interface Suite {
  name: string;
  pipeline: Pipeline;
  fixtures: Fixture[];
}

/** Each folder is a pipeline of its own. Files are one together. */
async function loadSuites(paths: string[], { fixtures }: TestOptions): Promise<Suite[]> {
  const isFolder = await Promise.all(
    paths.map((path) =>
      stat(path).then(
        (found) => found.isDirectory(),
        () => false,
      ),
    ),
  );
  const files = paths.filter((_, at) => !isFolder[at]);
  const groups = [
    ...paths.filter((_, at) => isFolder[at]).map((folder) => ({ own: [folder], folder })),
    ...(files.length > 0 ? [{ own: files, folder: dirname(files[0]!) }] : []),
  ];
  const suites: Suite[] = [];
  for (const { own, folder } of groups) {
    const pipeline = await loadPipeline(own);
    suites.push({
      name: own[0]!,
      pipeline,
      fixtures: await loadFixtures(fixtures ?? [join(folder, 'tests')], pipeline),
    });
  }
  return suites;
}

/** A failure that both layers have is shown once. */
function report({ file, name }: Fixture, results: LayerResult[]): string {
  const failures = [...new Set(results.flatMap((result) => result.failures))];
  const details = failures.flatMap((failure) => {
    const layers = results.filter((result) => result.failures.includes(failure)).map(({ layer }) => layer);
    return `[${layers.join(', ')}] ${failure}\n`.split('\n').map((line) => `      ${line}`.trimEnd());
  });
  return [`${failures.length > 0 ? 'FAIL' : 'ok  '}  ${file}: ${name}`, ...details]
    .map((line) => `${printable(line)}\n`)
    .join('');
}

async function writeJunit(file: string, results: SuiteResult[]): Promise<void> {
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, toJunit(results));
  } catch (cause) {
    throw new HeadraceError('bad-option', `--junit: cannot write ${file}: ${messageOf(cause)}`, { cause });
  }
}

export async function runSuites(paths: string[], options: TestOptions): Promise<void> {
  const signal = stopSignal();
  const results: SuiteResult[] = [];
  let [passed, failed] = [0, 0];
  for (const { name, pipeline, fixtures } of await loadSuites(paths, options)) {
    const cases: SuiteResult['cases'] = [];
    for (const fixture of fixtures) {
      const layers = await runFixture(pipeline, fixture, signal);
      if (signal.aborted) throw new HeadraceError('interrupted', 'Stopped early.');
      if (layers.some(({ failures }) => failures.length > 0)) failed++;
      else passed++;
      cases.push(...layers.map((layer) => ({ ...layer, name: fixture.name, file: fixture.file })));
      await print(report(fixture, layers));
    }
    results.push({ name, cases });
  }
  if (options.junit !== undefined) await writeJunit(options.junit, results);
  await print(`${counted(passed, 'fixture')} passed in both layers${failed > 0 ? `, and ${failed} failed` : ''}.\n`);
  if (failed > 0) process.exitCode = 1;
}
