/** Where an IngestSource's records come from. */
import { Type, type Static, type TString } from '@sinclair/typebox';
import { Choice, Duration, rules } from './vocabulary.ts';

export const DEFAULT_SETTLE = '5s';
export const DEFAULT_FOLDER_POLL = '500ms';
export const DEFAULT_SERVER_POLL = '10s';

function Text(description: string, maxLength: number): TString {
  return Type.String({ description, minLength: 1, maxLength });
}

function SecretName(description: string): TString {
  return Type.String({ description, pattern: '^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$', maxLength: 253 });
}

const Directory = Type.Object(
  {
    path: Text('The folder: inside the claim on Kubernetes, and relative to the YAML file when run locally.', 1024),
    claimName: Type.Optional(Text('The PersistentVolumeClaim that holds the folder. Needed on Kubernetes.', 253)),
  },
  { description: 'A folder to watch, with its subfolders.' },
);

const Bucket = Type.Object(
  {
    bucket: Text('The bucket.', 63),
    prefix: Type.Optional(Text('The folder within the bucket.', 512)),
    endpoint: Type.Optional(Text('The URL of a service other than AWS.', 512)),
    region: Type.Optional(Text("The bucket's region.", 64)),
    secretName: Type.Optional(
      SecretName(
        'A Secret with the keys AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and perhaps AWS_SESSION_TOKEN. Without ' +
          "one, the AWS SDK finds credentials in the pod's environment.",
      ),
    ),
  },
  { description: 'A bucket to watch, on S3 or a service like it.' },
);

const Sftp = Type.Object(
  {
    host: Text("The server's name or address.", 253),
    port: Type.Integer({ description: 'Its SSH port.', minimum: 1, maximum: 65535, default: 22 }),
    username: Text('The account to log in as.', 256),
    path: Type.Optional(Text("The folder: absolute, or from the account's home, which is the default.", 1024)),
    secretName: SecretName('A Secret with the key password, or ssh-privatekey and perhaps passphrase.'),
    hostKeys: Type.Array(Text('A line that ssh-keyscan prints, or a fingerprint that starts with SHA256:.', 4096), {
      description: 'The server must have one of these keys.',
      minItems: 1,
      maxItems: 16,
    }),
  },
  { description: 'A folder on an SFTP server to watch, with its subfolders.' },
);

export const Files = Type.Object(
  {
    directory: Type.Optional(Directory),
    s3: Type.Optional(Bucket),
    sftp: Type.Optional(Sftp),
    pattern: Type.Optional(
      Text('A glob such as *.csv.gz. One without a slash is matched against the file name alone.', 256),
    ),
    settle: Type.Optional(
      Duration({
        description:
          `How long a file must stay unchanged before it is taken as fully written. The default is ${DEFAULT_SETTLE}, ` +
          'and no time in a bucket, where an object shows only once it is whole.',
      }),
    ),
    poll: Type.Optional(
      Duration({
        description: `How often to look for files: ${DEFAULT_FOLDER_POLL} in a directory by default, and otherwise ${DEFAULT_SERVER_POLL}.`,
      }),
    ),
    schedule: Type.Optional(Text('When to collect files, in five-field cron syntax, instead of polling.', 128)),
    timeZone: Type.Optional(Text('The IANA zone of the schedule. The default is UTC.', 64)),
    afterReading: Type.Optional(
      Choice(['leave', 'move', 'delete'], {
        description: 'What becomes of a file once the log has all of its records. The default is leave.',
      }),
    ),
    moveTo: Type.Optional(
      Text('The folder that files move to, from the watched one, such as done or ../done. It is not read.', 512),
    ),
  },
  {
    description: 'Reads files as they appear. Each record enters exactly once.',
    ...rules(
      {
        rule: '(has(self.directory) ? 1 : 0) + (has(self.s3) ? 1 : 0) + (has(self.sftp) ? 1 : 0) == 1',
        message: 'give exactly one of directory, s3 and sftp',
      },
      { rule: '!(has(self.poll) && has(self.schedule))', message: 'give either poll or schedule, not both' },
      { rule: '!has(self.timeZone) || has(self.schedule)', message: 'timeZone is only for a schedule' },
      {
        rule: "has(self.moveTo) == (has(self.afterReading) && self.afterReading == 'move')",
        message: 'give moveTo together with afterReading: move',
      },
    ),
  },
);

export const Kafka = Type.Object(
  {
    topic: Type.String({
      description: "A topic on the installation's brokers. Headrace's own topics are refused.",
      pattern: '^[A-Za-z0-9._-]+$',
      maxLength: 249,
    }),
    copy: Type.Boolean({
      description:
        "Whether its records are copied into a topic of Headrace's own, exactly once. A compacted topic and stateful " +
        'steps need that. Otherwise it is read in place, with its own partitions and retention.',
      default: false,
    }),
    schemaRegistry: Type.Optional(
      Type.Object(
        {
          url: Text("The registry's URL.", 512),
          secretName: Type.Optional(SecretName('A Secret with the keys username and password.')),
        },
        { description: "For avro: each message has Confluent's framing, and names its schema in this registry." },
      ),
    ),
  },
  { description: 'Reads an existing Kafka topic from its earliest record. Each message is one record.' },
);

export const Social = Type.Object(
  {
    service: Choice(['x', 'mastodon', 'bluesky'], {
      description: "X's filtered stream, a Mastodon server's public timeline, or Bluesky's Jetstream.",
    }),
    endpoint: Type.Optional(
      Text("The service's URL. Mastodon needs it. For the others, the default is the public service.", 512),
    ),
    secretName: Type.Optional(SecretName('A Secret whose key token holds the bearer token, for x and mastodon.')),
    rules: Type.Optional(
      Type.Array(Text("A rule in X's syntax, such as #football lang:en.", 2048), {
        description: 'For x: the rules to keep on the app. Without them, its rules are left as they are.',
        minItems: 1,
        maxItems: 1000,
      }),
    ),
    backfill: Type.Optional(
      Type.Boolean({ description: 'For x: asks for up to five missed minutes, which needs Enterprise access.' }),
    ),
    hashtag: Type.Optional(
      Type.String({
        description: 'For mastodon: only posts with this hashtag, given without the #.',
        pattern: '^[^\\s#/.]+$',
        maxLength: 256,
      }),
    ),
    local: Type.Optional(Type.Boolean({ description: "For mastodon: only posts of the server's own users." })),
    dids: Type.Optional(
      Type.Array(Type.String({ description: "An account's DID.", pattern: '^did:[!-~]+$', maxLength: 256 }), {
        description: 'For bluesky: only posts of these accounts.',
        minItems: 1,
        maxItems: 100,
      }),
    ),
  },
  {
    description: 'Follows a stream of social posts. One replica holds the connection, and the others stand by.',
    ...rules(
      {
        rule: "self.service == 'x' || !(has(self.rules) || has(self.backfill))",
        message: 'rules and backfill are only for x',
      },
      {
        rule: "self.service == 'mastodon' || !(has(self.hashtag) || has(self.local))",
        message: 'hashtag and local are only for mastodon',
      },
      { rule: "self.service == 'bluesky' || !has(self.dids)", message: 'dids is only for bluesky' },
      { rule: "self.service != 'x' || has(self.secretName)", message: 'x needs a secretName, for its bearer token' },
      { rule: "self.service != 'bluesky' || !has(self.secretName)", message: 'bluesky takes no secretName' },
      {
        rule: "self.service != 'mastodon' || has(self.endpoint)",
        message: 'mastodon needs an endpoint, such as https://mastodon.example',
      },
    ),
  },
);

export type Files = Static<typeof Files>;
export type Bucket = Static<typeof Bucket>;
export type Sftp = Static<typeof Sftp>;
export type Kafka = Static<typeof Kafka>;
export type Social = Static<typeof Social>;
