// Bundles src/dashboard into dist/dashboard, with the licences of the libraries that went into it.
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const outdir = join(root, 'dist/dashboard');

const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: [
    { in: 'src/dashboard/main.tsx', out: 'dashboard' },
    { in: 'src/dashboard/styles/index.css', out: 'dashboard' },
    { in: 'src/dashboard/index.html', out: 'index' },
    { in: 'src/dashboard/icon.svg', out: 'icon' },
  ],
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir,
  bundle: true,
  minify: true,
  target: ['chrome120', 'firefox124', 'safari17.4'],
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
});

const libraries = Object.keys(metafile.inputs).flatMap(
  (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
);
const notices = [...new Set(libraries)].sort().map(async (folder) => {
  const file = (await readdir(join(root, folder))).find((name) => /^licen[cs]e/i.test(name));
  if (!file) throw new Error(`${folder} has no licence file.`);
  return `${folder.replace(/^.*node_modules\//, '')}\n\n${await readFile(join(root, folder, file), 'utf8')}`;
});
await writeFile(join(outdir, 'licenses.txt'), (await Promise.all(notices)).join('\n\n'));
