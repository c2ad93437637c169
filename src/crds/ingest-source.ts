import { Type, type Static } from '@sinclair/typebox';
import { Field, Format } from './source-format.ts';
import { Files, Kafka, Social } from './source-inputs.ts';
import { ColumnName, Duration, Replicas, rules } from './vocabulary.ts';
import { workloadFields } from './workload.ts';

const Archive = Type.Object(
  {
    enabled: Type.Boolean({
      description: 'Whether records are archived, where the installation has an archive.',
      default: true,
    }),
    raw: Type.Boolean({
      description: 'Whether each raw record is kept beside its fields, so that changed fields can reach history.',
      default: true,
    }),
    retention: Type.Optional(
      Duration({ description: 'Records go once their event date and their arrival are this old. Never by default.' }),
    ),
  },
  { description: 'The Parquet copy of the records, from which tables are rebuilt.', default: {} },
);

export const IngestSourceSpec = Type.Object(
  {
    http: Type.Optional(
      Type.Object({}, { description: 'Takes records by POST /v1/sources/NAME/records, and by WebSocket.' }),
    ),
    files: Type.Optional(Files),
    kafka: Type.Optional(Kafka),
    social: Type.Optional(Social),
    format: Format,
    fields: Type.Optional(
      Type.Array(Field, {
        description:
          'The values to read from each record. The formats post, pmXml, cmXml and ber have a list of their own, which this replaces.',
        minItems: 1,
        maxItems: 512,
      }),
    ),
    eventTime: Type.Optional(
      ColumnName('The timestamp field that says when the event happened. A record without it is a dead letter.'),
    ),
    key: Type.Optional(ColumnName("The field whose value picks a record's partition. Without one, records spread.")),
    timeZone: Type.String({
      description: 'The IANA zone of timestamps that name none.',
      default: 'UTC',
      minLength: 1,
      maxLength: 64,
    }),
    partitions: Type.Integer({
      description: 'The partitions of the topic, which bound how many workers a job can use. It can only be raised.',
      minimum: 1,
      maximum: 1024,
      default: 4,
    }),
    retention: Duration({ description: 'How long the log keeps a record.', default: '7d' }),
    archive: Archive,
    replicas: Replicas('The number of ingest pods.'),
    ...workloadFields,
  },
  {
    description: 'Where records come from, and how to read them.',
    ...rules({
      rule: '(has(self.http) ? 1 : 0) + (has(self.files) ? 1 : 0) + (has(self.kafka) ? 1 : 0) + (has(self.social) ? 1 : 0) == 1',
      message: 'give exactly one of http, files, kafka and social',
    }),
  },
);

export type IngestSourceSpec = Static<typeof IngestSourceSpec>;
