import { Type, type Static } from '@sinclair/typebox';
import { Spark } from './spark.ts';
import { Choice, Duration, ResourceName, rules } from './vocabulary.ts';
import { workloadFields } from './workload.ts';

export const DEFAULT_RETRIES = 3;
export const DEFAULT_DEADLINE = '6h';

function Text(description: string, maxLength: number): ReturnType<typeof Type.String> {
  return Type.String({ description, minLength: 1, maxLength });
}

const Export = Type.Object(
  {
    format: Choice(['parquet', 'csv'], { description: 'The file is named TABLE.parquet or TABLE.csv.' }),
    directory: Type.Optional(
      Type.Object(
        {
          path: Text(
            'The folder: inside the claim on Kubernetes, and relative to the YAML file when run locally.',
            1024,
          ),
          claimName: Type.Optional(Text('The PersistentVolumeClaim that holds the folder. Needed on Kubernetes.', 253)),
        },
        { description: 'A folder to write to.' },
      ),
    ),
    s3: Type.Optional(
      Type.Object(
        {
          bucket: Text('The bucket, which must exist.', 63),
          prefix: Type.Optional(Text('The folder within the bucket.', 512)),
          endpoint: Type.Optional(Text('The URL of a service other than AWS.', 512)),
          region: Type.Optional(Text("The bucket's region.", 64)),
          secretName: Type.Optional(
            Text(
              'A Secret with the keys AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. A local run reads those variables.',
              253,
            ),
          ),
        },
        { description: 'A bucket to write to.' },
      ),
    ),
  },
  {
    description: "Writes each run's rows as one file, which replaces the last. It is whole or absent.",
    ...rules({ rule: 'has(self.directory) != has(self.s3)', message: 'give exactly one of directory and s3' }),
  },
);

export const BatchViewSpec = Type.Object(
  {
    table: ResourceName('The ServingTable to rebuild. A table may have one view.'),
    schedule: Type.Optional(Text('When to run, in five-field cron syntax. Without one, it runs on demand.', 128)),
    timeZone: Type.String({
      description: 'The IANA zone of the schedule.',
      default: 'UTC',
      minLength: 1,
      maxLength: 64,
    }),
    recompute: Type.String({
      description:
        'How much a run rebuilds from the archive: all, none, or a duration such as 2d back from now. Older time ' +
        'buckets only take in their speed rows. A run after a change of logic rebuilds all.',
      pattern: '^(all|none|[1-9][0-9]{0,5}(ms|s|m|h|d))$',
      maxLength: 8,
      default: 'all',
    }),
    sql: Type.Optional(
      Text(
        "A SELECT in the engine's dialect, in which each source is a table. It computes a table that no job feeds. Without it, the table's jobs run.",
        65536,
      ),
    ),
    engine: Type.Optional(
      Choice(['duckdb', 'spark'], { description: 'What runs sql: duckdb, the default, in one pod, or spark in many.' }),
    ),
    spark: Type.Optional(Spark),
    dependsOn: Type.Optional(
      Type.Array(ResourceName('A BatchView.'), {
        description: 'The views that must run before each run of this one.',
        maxItems: 32,
      }),
    ),
    parallelism: Type.Integer({
      description: "The pods of a run, which share the sources' partitions.",
      minimum: 1,
      maximum: 256,
      default: 1,
    }),
    retries: Type.Integer({
      description: 'How often a failed run is tried again, after a growing wait.',
      minimum: 0,
      maximum: 20,
      default: DEFAULT_RETRIES,
    }),
    deadline: Duration({ description: 'A run that takes longer, with its retries, fails.', default: DEFAULT_DEADLINE }),
    export: Type.Optional(Export),
    ...workloadFields,
  },
  {
    description: 'Rebuilds a table from history, while the former view keeps serving.',
    ...rules(
      { rule: '!has(self.sql) || self.parallelism <= 1', message: 'parallelism is only for a view without sql' },
      {
        rule: "!has(self.engine) || self.engine != 'spark' || has(self.sql)",
        message: 'engine: spark is only for a view with sql',
      },
      { rule: "!has(self.sql) || self.recompute != 'none'", message: 'a view with sql cannot have recompute: none' },
    ),
  },
);

export type BatchViewSpec = Static<typeof BatchViewSpec>;
export type Export = Static<typeof Export>;
