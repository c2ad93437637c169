/** One Kafka node that is both broker and controller. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startContainerService, usesContainers } from './containers.ts';
import { runThrough, serverFolder, startJavaService } from './java-service.ts';
import { javaCommand, mavenJars } from './maven.ts';
import { freePort } from './ports.ts';
import { LOOPBACK, type Service, type ServiceOptions } from './service.ts';

export const KAFKA_VERSION = '4.1.2';
const CLUSTER_ID = Buffer.from('headrace-testing').toString('base64url');

/** The folder of Kafka's server, client and tool jars. */
export function kafkaJars(): Promise<string> {
  return mavenJars(
    'kafka',
    ['kafka_2.13', 'kafka-tools'].map((artifact) => `org.apache.kafka:${artifact}:${KAFKA_VERSION}`),
  );
}

function settings(listen: string, advertise: string, controller: string): [string, string][] {
  return Object.entries({
    'node.id': '1',
    'process.roles': 'broker,controller',
    listeners: `PLAINTEXT://${listen},CONTROLLER://${controller}`,
    'advertised.listeners': `PLAINTEXT://${advertise}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT',
    'controller.listener.names': 'CONTROLLER',
    'controller.quorum.voters': `1@${controller}`,
    'auto.create.topics.enable': 'false',
    'offsets.topic.replication.factor': '1',
    'offsets.topic.num.partitions': '1',
    'transaction.state.log.replication.factor': '1',
    'transaction.state.log.min.isr': '1',
    'transaction.state.log.num.partitions': '1',
    // Groups form at once, and fault tests may use short sessions.
    'group.initial.rebalance.delay.ms': '0',
    'group.min.session.timeout.ms': '1000',
  });
}

/** The broker also dials its advertised address itself, so the port is the same inside the container and out. */
function fromImage(port: number, heap: string): Promise<Service> {
  const variables = settings(`0.0.0.0:${port}`, `${LOOPBACK}:${port}`, `${LOOPBACK}:9093`).map(
    ([name, value]): [string, string] => [`KAFKA_${name.toUpperCase().replaceAll('.', '_')}`, value],
  );
  return startContainerService({
    image: `apache/kafka:${KAFKA_VERSION}`,
    environment: { ...Object.fromEntries(variables), CLUSTER_ID, KAFKA_HEAP_OPTS: `-Xmx${heap}` },
    containerPort: port,
    hostPort: port,
    readyMessage: /Kafka Server started/,
  });
}

async function fromJars(
  port: number,
  heap: string,
  { host = LOOPBACK, prefix = [] }: ServiceOptions,
): Promise<Service> {
  const java = [await javaCommand(), `-Xmx${heap}`, '-cp', join(await kafkaJars(), '*')];
  const folder = await serverFolder('kafka', prefix);
  const file = join(folder, 'server.properties');
  const lines = settings(`${host}:${port}`, `${host}:${port}`, `${host}:${await freePort()}`);
  lines.push(['log.dirs', join(folder, 'data')]);
  await writeFile(file, lines.map(([name, value]) => `${name}=${value}\n`).join(''));
  await runThrough(prefix, [
    ...java,
    'kafka.tools.StorageTool',
    'format',
    '--cluster-id',
    CLUSTER_ID,
    '--config',
    file,
  ]);
  return startJavaService({ name: 'Kafka', folder, host, port, prefix, command: [...java, 'kafka.Kafka', file] });
}

export async function startKafka(options: ServiceOptions = {}): Promise<Service> {
  const [port, heap] = [await freePort(), options.kafkaHeap ?? '1g'];
  return (await usesContainers(options)) ? fromImage(port, heap) : fromJars(port, heap, options);
}
