/** Kafka, whose first node is both a broker and the controller. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startContainerService, usesContainers } from './containers.ts';
import { runThrough, serverFolder, startJavaService } from './java-service.ts';
import { javaCommand, mavenJars } from './maven.ts';
import { freePort } from './ports.ts';
import { LOOPBACK, type Service, type ServiceOptions } from './service.ts';

export const KAFKA_VERSION = '4.1.2';
const FIRST_NODE = 1;
const DEFAULT_HEAP = '1g';
const CLUSTER_ID = Buffer.from('headrace-testing').toString('base64url');

/** The folder of Kafka's server, client and tool jars. */
export function kafkaJars(): Promise<string> {
  return mavenJars(
    'kafka',
    ['kafka_2.13', 'kafka-tools'].map((artifact) => `org.apache.kafka:${artifact}:${KAFKA_VERSION}`),
  );
}

function settings(id: number, listen: string, advertise: string, controller: string): [string, string][] {
  return Object.entries({
    'node.id': String(id),
    'process.roles': id === FIRST_NODE ? 'broker,controller' : 'broker',
    listeners: id === FIRST_NODE ? `PLAINTEXT://${listen},CONTROLLER://${controller}` : `PLAINTEXT://${listen}`,
    'advertised.listeners': `PLAINTEXT://${advertise}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT',
    'controller.listener.names': 'CONTROLLER',
    'controller.quorum.voters': `${FIRST_NODE}@${controller}`,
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
  const variables = settings(FIRST_NODE, `0.0.0.0:${port}`, `${LOOPBACK}:${port}`, `${LOOPBACK}:9093`).map(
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

async function fromJars(id: number, controllerPort: number, options: ServiceOptions): Promise<Service> {
  const { host = LOOPBACK, prefix = [], kafkaHeap = DEFAULT_HEAP } = options;
  const java = [await javaCommand(), `-Xmx${kafkaHeap}`, '-cp', join(await kafkaJars(), '*')];
  const [folder, port] = [await serverFolder('kafka', prefix), await freePort()];
  const file = join(folder, 'server.properties');
  const lines = settings(id, `${host}:${port}`, `${host}:${port}`, `${host}:${controllerPort}`);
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
  const port = await freePort();
  if (await usesContainers(options)) return fromImage(port, options.kafkaHeap ?? DEFAULT_HEAP);
  return fromJars(FIRST_NODE, port, options);
}

/** Several brokers of one cluster, always from jars. The others need the first, which is the controller. */
export async function startKafkaBrokers(
  count: number,
  options: Omit<ServiceOptions, 'engine'> = {},
): Promise<Service[]> {
  const controllerPort = await freePort();
  const brokers: Service[] = [];
  try {
    while (brokers.length < count) brokers.push(await fromJars(FIRST_NODE + brokers.length, controllerPort, options));
    return brokers;
  } catch (error) {
    await Promise.all(brokers.map((broker) => broker.close()));
    throw error;
  }
}
