/** `headrace init FILE`: a pipeline that runs on that file as it is printed. */
import type { Command } from 'commander';
import { formatOptions, settingsOf, type FormatFlags } from './format-options.ts';
import { inputName, namingInput, readInput } from './input-file.ts';
import { counted, print, tell } from './output.ts';
import { startProgress } from './progress.ts';

async function init(file: string, flags: FormatFlags): Promise<void> {
  // DuckDB is slow to load, and other commands should not wait for it.
  const [{ readSample }, { draftOf }, { render }] = await Promise.all([
    import('./init/sample.ts'),
    import('./init/draft.ts'),
    import('./init/render.ts'),
  ]);
  const name = inputName(file);
  const progress = startProgress(name, 'bytes');
  try {
    const sample = await readSample(readInput(file, progress), settingsOf(flags)).finally(() => progress.finish());
    const draft = await draftOf(sample);
    const [reject] = sample.rejects;
    if (reject) {
      tell(
        `${counted(sample.rejects.length, 'record')} could not be read. The first is ${name}:${reject.line}: ${reject.reason}`,
      );
    }
    for (const note of sample.notes) tell(note);
    for (const { field, comment, isDoubt } of draft.fields)
      if (isDoubt) tell(`The field ${field.name} is a string: ${comment}`);
    await print(render(draft, file === '-' ? 'FILE' : file, sample.notes));
  } catch (error) {
    throw namingInput(file, error);
  }
}

export function addInit(program: Command): void {
  const command = program
    .command('init')
    .description('Print a working pipeline for a sample file')
    .argument('<file>', 'the file, plain or packed, or - for standard input');
  for (const option of formatOptions()) command.addOption(option);
  command.action(init);
}
