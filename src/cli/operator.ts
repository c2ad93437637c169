/** `headrace operator`, which the chart runs. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { durationMillis, isDuration } from '../crds/duration.ts';
import type { ArchiveLocation, Installation } from '../operator/desired/workload.ts';
import type { OperatorOptions } from '../operator/operator.ts';
import { HeadraceError } from '../pipeline/errors.ts';
import { WORKER_PORT } from '../workers/worker-config.ts';
import { createLogger } from './logger.ts';
import { tell } from './output.ts';
import { stopSignal } from './signals.ts';

interface Flags {
  image: string;
  imagePullPolicy: string;
  imagePullSecret?: string[];
  kafka: string[];
  cassandra: string[];
  dataCenter?: string;
  replicationFactor: number;
  kafkaReplicationFactor?: number;
  cassandraReplicationFactor?: number;
  kafkaTls?: true;
  kafkaSecret?: string;
  cassandraTls?: true;
  cassandraSecret?: string;
  cassandraHostCheck: boolean;
  namespace?: string[];
  lease?: OperatorOptions['lease'];
  allowServiceAccount?: string[];
  allowWebhook?: string[];
  cpuRequest: string;
  allowHostPath?: true;
  allowPrivileged?: true;
  disruptionBudgets: boolean;
  deletionTimeout: string;
  sparkRole?: string;
  sparkImage: string;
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

function leaseName(text: string): OperatorOptions['lease'] {
  const [, namespace, name] = /^([-a-z0-9]+)\/([-.a-z0-9]+)$/.exec(text) ?? [];
  if (!namespace || !name) throw new InvalidArgumentError('Give NAMESPACE/NAME.');
  return { namespace, name };
}

function duration(text: string): string {
  if (!isDuration(text)) throw new InvalidArgumentError('Give a duration such as 90s or 10m.');
  return text;
}

function installationOf(flags: Flags): Installation {
  return {
    image: { name: flags.image, pullPolicy: flags.imagePullPolicy, pullSecrets: flags.imagePullSecret ?? [] },
    kafka: {
      brokers: flags.kafka,
      replicationFactor: flags.kafkaReplicationFactor ?? flags.replicationFactor,
      tls: flags.kafkaTls,
      secretName: flags.kafkaSecret,
    },
    cassandra: {
      contactPoints: flags.cassandra,
      localDataCenter: flags.dataCenter,
      replicationFactor: flags.cassandraReplicationFactor ?? flags.replicationFactor,
      tls: flags.cassandraTls,
      secretName: flags.cassandraSecret,
      checkHostName: flags.cassandraHostCheck ? undefined : false,
    },
    archive: archiveLocation(flags),
    allow: {
      serviceAccounts: flags.allowServiceAccount,
      hostPath: flags.allowHostPath,
      privileged: flags.allowPrivileged,
    },
    spark: flags.sparkRole
      ? { image: flags.sparkImage, role: { kind: flags.namespace ? 'Role' : 'ClusterRole', name: flags.sparkRole } }
      : undefined,
    alertWebhooks: flags.allowWebhook,
    cpuRequest: flags.cpuRequest,
    hasDisruptionBudgets: flags.disruptionBudgets,
    deletionMillis: durationMillis(flags.deletionTimeout),
  };
}

async function operate(flags: Flags): Promise<void> {
  const installation = installationOf(flags);
  // Here, and not in every serving pod, is where a bad one should be refused.
  (await import('../workers/serve/alerts/webhook.ts')).readAllowedWebhooks(flags.allowWebhook ?? []);
  const signal = stopSignal();
  const { runOperator } = await import('../operator/operator.ts');
  const { namespace: namespaces = [], lease, port } = flags;
  await runOperator({ installation, namespaces, lease, port, logger: createLogger(), signal });
}

async function release({ namespace = [] }: Pick<Flags, 'namespace'>): Promise<void> {
  const { findAccess } = await import('../operator/kubernetes/access.ts');
  const { openTransport } = await import('../operator/kubernetes/transport.ts');
  const { releaseFinalizers } = await import('../operator/release.ts');
  for (const { kind, metadata } of await releaseFinalizers(openTransport(await findAccess()), namespace)) {
    tell(`${kind} ${metadata.namespace}/${metadata.name} can now be deleted. Its data would stay.`);
  }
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
    .option('--kafka-replication-factor <count>', 'that of topics alone', wholeNumberUpTo(32))
    .option('--cassandra-replication-factor <count>', 'that of keyspaces alone', wholeNumberUpTo(32))
    .option('--kafka-tls', 'reach Kafka over TLS')
    .option('--kafka-secret <name>', 'the Secret in each namespace that holds its login and certificates for Kafka')
    .option('--cassandra-tls', 'reach Cassandra over TLS')
    .option('--cassandra-secret <name>', 'the same for Cassandra')
    .option('--no-cassandra-host-check', "take any name in a certificate that Cassandra's authority has signed")
    .option('--namespace <name...>', 'watch these namespaces alone')
    .option('--lease <namespace/name>', 'the Lease by which several operators elect a leader', leaseName)
    .option('--allow-service-account <name...>', 'a service account that a podTemplate may name')
    .option('--allow-host-path', "let a podTemplate mount the node's folders")
    .option('--allow-privileged', 'let a podTemplate ask for root or for a privileged pod')
    .option('--allow-webhook <url...>', 'let alerts call URLs that start so')
    .option('--spark-role <name>', 'let views run on Spark, with this role for their drivers')
    .option('--spark-image <image>', 'that of a view that names none', 'apache/spark:3.5.7')
    .option('--cpu-request <quantity>', 'that of a pod whose podTemplate gives no resources', '100m')
    .option('--no-disruption-budgets', 'make no PodDisruptionBudgets')
    .option('--deletion-timeout <duration>', "how long to try to delete a resource's data", duration, '10m')
    .option('--port <port>', 'the port of /healthz, /readyz and /metrics', wholeNumberUpTo(65_535), WORKER_PORT)
    .action(operate);
  program
    .command('release-finalizers')
    .description("take the operator's finalizer off every resource, as uninstalling the chart does")
    .option('--namespace <name...>', 'in these namespaces alone')
    .action(release);
}
