import type { Command } from 'commander';

export interface TestOptions {
  fixtures?: string[];
  junit?: string;
}

export function addTest(program: Command): void {
  program
    .command('test')
    .description("run a pipeline's fixtures through the stream and through a rebuild")
    .argument('<path...>', 'folders that each hold a pipeline, or the YAML files of one')
    .option('--fixtures <path...>', 'files or folders of fixtures (default: the folder tests beside the pipeline)')
    .option('--junit <file>', 'also write the results as JUnit XML')
    .action(async (paths: string[], options: TestOptions) => {
      await (await import('./test/suites.ts')).runSuites(paths, options);
    });
}
