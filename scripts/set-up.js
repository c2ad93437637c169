// Makes a clone ready to run: installs the locked dependencies when they are missing or stale, and builds.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function npm(command) {
  const { status } = spawnSync(`npm ${command}`, { cwd: root, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  npm('ci --include=dev --ignore-scripts');
}
const sources = readdirSync(join(root, 'src'), { recursive: true }).map((path) => changedAt(join('src', path)));
if (changedAt('dist/cli/main.js') < Math.max(...sources)) npm('run --silent build');
