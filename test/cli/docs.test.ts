import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { MAIN, ROOT, scratch, start } from '../support/command.ts';

function blocks(page, language) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].map(([, block]) => block);
}

test.each(['README.md', 'docs/getting-started.md'])(
  'the commands in %s print what their comments say',
  async (page) => {
    const cwd = scratch({ 'usage.yaml': blocks('README.md', 'yaml')[0] });
    mkdirSync(join(cwd, 'bin'));
    writeFileSync(join(cwd, 'bin/headrace'), `#!/bin/sh\nexec '${process.execPath}' '${MAIN}' "$@"\n`, { mode: 0o755 });
    const script = blocks(page, 'sh')
      .filter((block) => /^headrace /m.test(block))
      .join('');
    const env = { PATH: `${join(cwd, 'bin')}${delimiter}${process.env.PATH}` };
    const { status, stdout, stderr } = await start('sh', ['-ec', script], { cwd, env }).ended;
    expect(status, stderr).toBe(0);
    const promised = [...script.matchAll(/^# (.*)$/gm)].map(([, line]) => line);
    expect(promised.length).toBeGreaterThan(2);
    for (const line of promised) expect(stdout).toContain(line);
  },
);
