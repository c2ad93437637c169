/** Logs, other clients and Kafka's own tools, on the test broker. Each is closed when its test ends. */
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { kafkaJars } from '../../e2e/services/kafka.ts';
import { javaCommand } from '../../e2e/services/maven.ts';
import { openKafkaLog } from '../../src/backends/log/kafka/log.ts';
import type { Log } from '../../src/backends/log/log.ts';

export const BROKER = process.env.HEADRACE_TEST_KAFKA!;
export const TOPIC = 'records.calls';
export const QUIET = pino({ level: 'silent' });

/** Why the tests that need Java are skipped, on a machine whose services run in containers. */
export const NO_JAVA = await Promise.all([javaCommand(), kafkaJars()]).then(
  () => undefined,
  (error: Error) => error.message,
);

export function newNamespace(): string {
  return `test-${randomUUID().slice(0, 8)}`;
}

export interface TestLog {
  log: Log;
  namespace: string;
  /** Kafka's name for `TOPIC`. */
  topic: string;
}

export function testLog({
  brokers = [BROKER],
  namespace = newNamespace(),
  replicationFactor = 1,
  sessionTimeoutMillis = 10_000,
} = {}): TestLog {
  const log = openKafkaLog({ brokers, replicationFactor, sessionTimeoutMillis }, namespace, QUIET);
  onTestFinished(async () => {
    await log.close();
    // Not through `log`, whose way to the broker a test may have broken.
    const direct = openKafkaLog({ brokers: [BROKER], replicationFactor: 1 }, namespace, QUIET);
    await direct.deleteTopic(TOPIC).finally(() => direct.close());
  });
  return { log, namespace, topic: `headrace.${namespace}.${TOPIC}` };
}

/** Runs a class of `org.apache.kafka.tools`, and gives what it printed. */
export async function kafkaTool(name: string, args: string[], { input = '', broker = BROKER } = {}): Promise<string> {
  const java = ['-XX:TieredStopAtLevel=1', '-Dfile.encoding=UTF-8', '-cp', join(await kafkaJars(), '*')];
  const command = [...java, `org.apache.kafka.tools.${name}`, '--bootstrap-server', broker, ...args];
  const running = promisify(execFile)(await javaCommand(), command, { maxBuffer: 64 * 1024 * 1024 });
  running.child.stdin!.end(input);
  return (await running).stdout;
}
