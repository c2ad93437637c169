import { exec, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';

const PATIENCE = { timeout: 120_000 };

async function startDemo(port: number) {
  const demo = spawn(process.execPath, [fileURLToPath(new URL('demo.js', import.meta.url)), '--port', String(port)]);
  const closed = once(demo, 'close');
  onTestFinished(async () => {
    demo.kill();
    await closed;
  });
  let output = '';
  for (const stream of [demo.stdout, demo.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text));
  await expect.poll(() => output, PATIENCE).toContain('curl');
  const scratch = /removes (.*)\.\n/.exec(output)![1]!;
  const { url, pid } = JSON.parse(readFileSync(join(scratch, 'data', 'address.json'), 'utf8'));
  return { demo, closed, output: () => output, scratch, url, pid };
}

test('the demo moves off a taken port, shows growing results, offers commands that work, and cleans up', async () => {
  const holder = createServer().listen(0, '127.0.0.1');
  await once(holder, 'listening');
  onTestFinished(() => void holder.close());
  const { port } = holder.address() as AddressInfo;

  const { demo, closed, output, scratch, url, pid } = await startDemo(port);
  expect(output()).toContain(`running at ${url} (port ${port} was taken)`);
  const counts = (label: string) => new Set(output().match(new RegExp(`[\\d,]+  ${label}\\s`, 'g'))).size;
  await expect.poll(() => Math.min(counts('#football'), counts('DELIVERED')), PATIENCE).toBeGreaterThan(1);
  expect(output()).not.toContain('\u001b');

  const commands = output().match(/(?<=^ {2})node .*/gm) ?? [];
  const answers = () => Promise.all(commands.map(async (command) => (await promisify(exec)(command)).stdout));
  await expect
    .poll(answers, PATIENCE)
    .toEqual(['football', '009990000000', '.cdr', 'trends'].map((text) => expect.stringContaining(text)));

  demo.kill('SIGINT');
  expect(await closed).toEqual([0, null]);
  expect(() => process.kill(pid, 0)).toThrow('ESRCH');
  expect(existsSync(scratch)).toBe(false);
});

test('the demo fails, and says so, when the pipeline dies', async () => {
  const { closed, output, scratch, pid } = await startDemo(0);
  process.kill(pid, 'SIGKILL');
  expect(await closed).toEqual([1, null]);
  expect(output()).toContain('headrace run has ended.');
  expect(existsSync(scratch)).toBe(false);
});
