/** Runs Producer.java against the test broker. */
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { kafkaJars } from '../../e2e/services/kafka.ts';
import { javaCommand } from '../../e2e/services/maven.ts';
import { BROKER } from './kafka-fixtures.ts';

export async function startJavaProducer() {
  const program = fileURLToPath(new URL('Producer.java', import.meta.url));
  const child = spawn(await javaCommand(), [
    '-XX:TieredStopAtLevel=1',
    '-cp',
    join(await kafkaJars(), '*'),
    program,
    BROKER,
  ]);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  let said = '';
  child.stderr.on('data', (text) => (said += text));
  async function run(...commands: string[]) {
    child.stdin.write(`${[...commands, 'sync'].join('\n')}\n`);
    for (let line = await lines.next(); line.value !== 'done'; line = await lines.next()) {
      if (line.done) throw new Error(`The Java producer has ended:\n${said}`);
    }
  }
  return {
    run,
    close: () => void child.stdin.end(),
    /** `settings` are names and values in turn. */
    async topic(partitions: number, ...settings: string[]) {
      const name = `calls-${randomUUID()}`;
      await run(['create', name, partitions, ...settings].join(' '));
      onTestFinished(() => run(`delete ${name}`));
      const send = (key: string, value: string | Buffer | null, producer = '-') =>
        `send ${producer} ${name} ${key} ${value === null ? '-' : Buffer.from(value).toString('base64')}`;
      return { name, send };
    },
  };
}
