/** A script in a process of its own, for tests that kill or freeze it, or that watch it end. */
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';

export interface Child {
  process: ChildProcess;
  /** What it has printed so far. */
  lines: string[];
  errors: string[];
  /** Its exit code, once all of its output is in. */
  ended: Promise<number | null>;
}

/** `source` is a module, whose imports are relative to the repository. */
export function runScript(source: string, ...args: string[]): Child {
  const options = ['--import', 'tsx', '--input-type=module', '--eval', source];
  const child = spawn(process.execPath, [...options, ...args], { cwd: new URL('../..', import.meta.url) });
  onTestFinished(() => void child.kill('SIGKILL'));
  const [lines, errors]: [string[], string[]] = [[], []];
  createInterface(child.stdout).on('line', (line) => lines.push(line));
  createInterface(child.stderr).on('line', (line) => errors.push(line));
  return { process: child, lines, errors, ended: once(child, 'close').then(([code]) => code as number | null) };
}
