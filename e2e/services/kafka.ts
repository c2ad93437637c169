/** Kafka, whose first node is both a broker and the controller. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LOGINS } from './certificates.ts';
import { startContainerService, usesContainers } from './containers.ts';
import { runThrough, serverFolder, startJavaService } from './java-service.ts';
import { javaCommand, mavenJars } from './maven.ts';
import { freePort } from './ports.ts';
import { LOOPBACK, type Security, type Service, type ServiceOptions } from './service.ts';

export const KAFKA_VERSION = '4.1.2';
const FIRST_NODE = 1;
const MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'];
const DEFAULT_HEAP = '1g';
const CLUSTER_ID = Buffer.from('headrace-testing').toString('base64url');

/** The folder of Kafka's server, client and tool jars. */
export function kafkaJars(): Promise<string> {
  return mavenJars(
    'kafka',
    ['kafka_2.13', 'kafka-tools'].map((artifact) => `org.apache.kafka:${artifact}:${KAFKA_VERSION}`),
  );
}

/** `controllers` are the addresses of the first nodes. With three, Kafka's own topics have three replicas too. */
function settings(id: number, listen: string, advertise: string, controllers: string[]): Record<string, string> {
  const controller = controllers[id - FIRST_NODE];
  const replicas = controllers.length;
  return {
    'node.id': String(id),
    'process.roles': controller ? 'broker,controller' : 'broker',
    listeners: controller ? `PLAINTEXT://${listen},CONTROLLER://${controller}` : `PLAINTEXT://${listen}`,
    'advertised.listeners': `PLAINTEXT://${advertise}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT',
    'controller.listener.names': 'CONTROLLER',
    'controller.quorum.voters': controllers.map((address, at) => `${FIRST_NODE + at}@${address}`).join(),
    'auto.create.topics.enable': 'false',
    'offsets.topic.replication.factor': String(replicas),
    'offsets.topic.num.partitions': String(replicas),
    'transaction.state.log.replication.factor': String(replicas),
    'transaction.state.log.min.isr': String(Math.ceil(replicas / 2)),
    'transaction.state.log.num.partitions': String(replicas),
    // Groups form at once, and fault tests may use short sessions.
    'group.initial.rebalance.delay.ms': '0',
    'group.min.session.timeout.ms': '1000',
  };
}

/** Adds a listener for each way to log in. A login to the one without TLS lasts two seconds. */
function secured(
  plain: Record<string, string>,
  host: string,
  { certificates, ports }: Security,
): Record<string, string> {
  const protocols = { saslTls: 'SASL_SSL', saslPlain: 'SASL_PLAINTEXT', mutualTls: 'SSL' };
  const kinds = Object.entries(protocols) as [keyof typeof protocols, string][];
  const listeners = kinds.map(([kind, protocol]) => `${protocol}://${host}:${ports[kind]}`).join();
  const users = LOGINS.map(({ username, password }) => `user_${username}="${password}"`).join(' ');
  const logins = ['sasl_ssl', 'sasl_plaintext'].flatMap((listener) =>
    MECHANISMS.map((mechanism): [string, string] => [
      `listener.name.${listener}.${mechanism.toLowerCase()}.sasl.jaas.config`,
      `org.apache.kafka.common.security.${mechanism === 'PLAIN' ? `plain.PlainLoginModule required ${users}` : 'scram.ScramLoginModule required'};`,
    ]),
  );
  const oneLine = (pem: string): string => pem.replaceAll('\n', ' ');
  return {
    ...plain,
    ...Object.fromEntries(logins),
    listeners: `${plain.listeners},${listeners}`,
    'advertised.listeners': `${plain['advertised.listeners']},${listeners}`,
    'listener.security.protocol.map': [
      plain['listener.security.protocol.map'],
      ...kinds.map(([, name]) => `${name}:${name}`),
    ].join(),
    'sasl.enabled.mechanisms': MECHANISMS.join(),
    ...Object.fromEntries(
      MECHANISMS.map((name) => [
        `listener.name.sasl_plaintext.${name.toLowerCase()}.connections.max.reauth.ms`,
        '2000',
      ]),
    ),
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.key': oneLine(certificates.server.key),
    'ssl.keystore.certificate.chain': oneLine(certificates.server.certificate),
    'ssl.truststore.type': 'PEM',
    'ssl.truststore.certificates': oneLine(certificates.authority),
    'listener.name.ssl.ssl.client.auth': 'required',
  };
}

function scramUsers(): string[] {
  const scrams = MECHANISMS.filter((mechanism) => mechanism !== 'PLAIN');
  return LOGINS.flatMap(({ username, password }) =>
    scrams.flatMap((mechanism) => ['--add-scram', `${mechanism}=[name=${username},password=${password}]`]),
  );
}

/** The broker also dials its advertised address itself, so the port is the same inside the container and out. */
function fromImage(port: number, heap: string): Promise<Service> {
  const variables = Object.entries(
    settings(FIRST_NODE, `0.0.0.0:${port}`, `${LOOPBACK}:${port}`, [`${LOOPBACK}:9093`]),
  ).map(([name, value]): [string, string] => [`KAFKA_${name.toUpperCase().replaceAll('.', '_')}`, value]);
  return startContainerService({
    image: `apache/kafka:${KAFKA_VERSION}`,
    environment: { ...Object.fromEntries(variables), CLUSTER_ID, KAFKA_HEAP_OPTS: `-Xmx${heap}` },
    containerPort: port,
    hostPort: port,
    readyMessage: /Kafka Server started/,
  });
}

async function fromJars(id: number, controllerPorts: number[], options: ServiceOptions): Promise<Service> {
  const { host = LOOPBACK, prefix = [], kafkaHeap = DEFAULT_HEAP, security } = options;
  const java = [await javaCommand(), `-Xmx${kafkaHeap}`, '-cp', join(await kafkaJars(), '*')];
  const [folder, port] = [await serverFolder('kafka', prefix), await freePort()];
  const file = join(folder, 'server.properties');
  const plain = settings(
    id,
    `${host}:${port}`,
    `${host}:${port}`,
    controllerPorts.map((each) => `${host}:${each}`),
  );
  const lines = Object.entries(security ? secured(plain, host, security) : plain);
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
    ...(security ? scramUsers() : []),
  ]);
  return startJavaService({ name: 'Kafka', folder, host, port, prefix, command: [...java, 'kafka.Kafka', file] });
}

export async function startKafka(options: ServiceOptions = {}): Promise<Service> {
  const port = await freePort();
  if (await usesContainers(options)) return fromImage(port, options.kafkaHeap ?? DEFAULT_HEAP);
  return fromJars(FIRST_NODE, [port], options);
}

/** Several brokers of one cluster, always from jars. The others need the first, which is the controller. */
export async function startKafkaBrokers(
  count: number,
  options: Omit<ServiceOptions, 'engine'> = {},
): Promise<Service[]> {
  const controllerPort = await freePort();
  const brokers: Service[] = [];
  try {
    while (brokers.length < count) brokers.push(await fromJars(FIRST_NODE + brokers.length, [controllerPort], options));
    return brokers;
  } catch (error) {
    await Promise.all(brokers.map((broker) => broker.close()));
    throw error;
  }
}

/** Three nodes that are each a broker and a controller, so that any one may be lost. They need each other to start. */
export async function startKafkaQuorum(options: Omit<ServiceOptions, 'engine'> = {}): Promise<Service[]> {
  const ports = [await freePort(), await freePort(), await freePort()];
  await kafkaJars();
  return Promise.all(ports.map((_, at) => fromJars(FIRST_NODE + at, ports, options)));
}
