/** `headrace operator`, which the chart runs. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { WORKER_PORT } from '../workers/worker-config.ts';
import { createLogger } from './logger.ts';
import { stopSignal } from './signals.ts';

interface Flags {
  image: string;
  imagePullPolicy: string;
  imagePullSecret?: string[];
  kafka: string[];
  cassandra: string[];
  dataCenter?: string;
  replicationFactor: number;
  port: number;
}

function addresses(text: string): string[] {
  const list = text.split(',').map((address) => address.trim());
  if (list.includes('')) throw new InvalidArgumentError('Give HOST:PORT, or several with commas between them.');
  return list;
}

function wholeNumberUpTo(most: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from 1 to ${most}.`);
  };
}

async function operate(flags: Flags): Promise<void> {
  const signal = stopSignal();
  // The Kubernetes client is slow to load, and no other command needs it.
  const { runOperator } = await import('../operator/operator.ts');
  const { replicationFactor } = flags;
  await runOperator({
    installation: {
      image: { name: flags.image, pullPolicy: flags.imagePullPolicy, pullSecrets: flags.imagePullSecret ?? [] },
      kafka: { brokers: flags.kafka, replicationFactor },
      cassandra: { contactPoints: flags.cassandra, localDataCenter: flags.dataCenter, replicationFactor },
    },
    port: flags.port,
    logger: createLogger(),
    signal,
  });
}

export function addOperator(program: Command): void {
  program
    .command('operator')
    .description('Run the Kubernetes operator, as the Helm chart does')
    .requiredOption('--image <image>', 'the image of the workers')
    .addOption(
      new Option('--image-pull-policy <policy>', 'when nodes pull it')
        .choices(['Always', 'IfNotPresent', 'Never'])
        .default('IfNotPresent'),
    )
    .option('--image-pull-secret <name...>', 'a Secret to pull it with')
    .requiredOption('--kafka <addresses>', 'Kafka brokers, as HOST:PORT,...', addresses)
    .requiredOption('--cassandra <addresses>', 'Cassandra contact points, as HOST:PORT,...', addresses)
    .option('--data-center <name>', "Cassandra's local data center (default: that of the first contact point)")
    .option('--replication-factor <count>', 'the copies of each new topic and keyspace', wholeNumberUpTo(32), 1)
    .option('--port <port>', 'the port of /healthz and /readyz', wholeNumberUpTo(65_535), WORKER_PORT)
    .action(operate);
}
