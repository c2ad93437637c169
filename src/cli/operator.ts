/** `headrace operator`, which the chart runs. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ArchiveLocation } from '../operator/desired/workload.ts';
import { HeadraceError } from '../pipeline/errors.ts';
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
  archiveClaim?: string;
  s3Bucket?: string;
  s3Prefix?: string;
  s3Endpoint?: string;
  s3Region?: string;
  s3Secret?: string;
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

function archiveLocation(flags: Flags): ArchiveLocation | undefined {
  const { s3Bucket: bucket, s3Prefix: prefix, s3Endpoint: endpoint, s3Region: region, s3Secret: secretName } = flags;
  if (bucket) return { s3: { bucket, prefix, endpoint, region }, secretName };
  if (prefix ?? endpoint ?? region ?? secretName) {
    throw new HeadraceError('bad-option', 'The other --s3 options need --s3-bucket.');
  }
  return flags.archiveClaim ? { claimName: flags.archiveClaim } : undefined;
}

async function operate(flags: Flags): Promise<void> {
  const archive = archiveLocation(flags);
  const signal = stopSignal();
  // The Kubernetes client is slow to load, and no other command needs it.
  const { runOperator } = await import('../operator/operator.ts');
  const { replicationFactor } = flags;
  await runOperator({
    installation: {
      image: { name: flags.image, pullPolicy: flags.imagePullPolicy, pullSecrets: flags.imagePullSecret ?? [] },
      kafka: { brokers: flags.kafka, replicationFactor },
      cassandra: { contactPoints: flags.cassandra, localDataCenter: flags.dataCenter, replicationFactor },
      archive,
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
    .addOption(
      new Option('--archive-claim <name>', 'the claim in each namespace that holds its archive').conflicts('s3Bucket'),
    )
    .option('--s3-bucket <name>', 'the bucket that holds the archives')
    .option('--s3-prefix <folder>', 'their folder within it')
    .option('--s3-endpoint <url>', 'the URL of a service other than AWS')
    .option('--s3-region <name>', "the bucket's region")
    .option('--s3-secret <name>', 'the Secret in each namespace that holds the keys to the bucket')
    .option('--port <port>', 'the port of /healthz and /readyz', wholeNumberUpTo(65_535), WORKER_PORT)
    .action(operate);
}
