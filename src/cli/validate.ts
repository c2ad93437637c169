import type { Command } from 'commander';
import { counted, print } from './output.ts';

async function validate(paths: string[]): Promise<void> {
  const { loadPipelines } = await import('./load-pipeline.ts');
  const pipelines = await loadPipelines(paths);
  const count = pipelines.reduce((sum, { manifests }) => sum + manifests.length, 0);
  await print(`${counted(count, 'resource')} ${count === 1 ? 'is' : 'are'} valid.\n`);
}

export function addValidate(program: Command): void {
  program
    .command('validate')
    .description('check YAML, references and SQL, without running anything')
    .argument('<path...>', 'YAML files, or folders of them')
    .action(validate);
}
