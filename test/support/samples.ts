import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The path of a public sample. The samples lie beside the repository, and a test that lacks them skips. */
export function sample(path, context) {
  const file = fileURLToPath(new URL(`../../../shared/samples/${path}`, import.meta.url));
  if (!existsSync(file)) context.skip(`the public sample ${path} is not beside the repository`);
  return file;
}
