/** The built `headrace` command, as users run it. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, vi } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const MAIN = join(ROOT, 'dist/cli/main.js');

/** A folder that holds the given files, and goes when the test ends. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'headrace-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

/** The process is killed when the test ends. `ended` gives its status and all that it printed. */
export function start(program, words, options = {}) {
  const child = spawn(program, words, {
    ...options,
    env: { ...process.env, ...options.env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const ended = once(child, 'close').then(([status, signal]) => ({ status, signal, ...output }));
  const kill = (signal = 'SIGKILL') => (child.kill(signal), ended);
  onTestFinished(async () => void (await kill()));
  /** Waits for standard error to match, and gives the first group. */
  const says = (pattern) =>
    vi.waitUntil(
      () => {
        if (child.exitCode !== null) throw new Error(`The process ended:\n${output.stderr}`);
        return pattern.exec(output.stderr)?.[1];
      },
      { timeout: 120_000 },
    );
  return { child, output, ended, kill, says };
}

/** `line` is split at spaces. Words that hold one follow it. */
export function commandIn(cwd) {
  const begin = (line, ...more) => start(process.execPath, [MAIN, ...line.split(' '), ...more], { cwd });
  const attempt = (...words) => begin(...words).ended;
  const run = async (...words) => {
    const result = await attempt(...words);
    expect(result.status, result.stderr).toBe(0);
    return result.stdout;
  };
  const rows = async (line) => JSON.parse(await run(`${line} -o json`));
  const serve = async (line) => {
    const running = begin(`run ${line} --port 0`);
    return { ...running, url: await running.says(/running at (\S+)\. /) };
  };
  return { begin, attempt, run, rows, serve };
}
