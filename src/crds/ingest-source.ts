import { Type, type Static } from '@sinclair/typebox';
import { Choice, ColumnName, Duration, Replicas, rules } from './vocabulary.ts';
import { workloadFields } from './workload.ts';

export const FIELD_TYPES = ['string', 'integer', 'decimal', 'float', 'boolean', 'timestamp', 'json'] as const;
export const FORMAT_TYPES = ['delimited', 'json'] as const;
export const DEFAULT_DECIMAL_SCALE = 6;

const Field = Type.Object(
  {
    name: ColumnName('The name of the column that steps see.'),
    type: Choice(FIELD_TYPES, { description: 'A value that is not of this type makes its record a dead letter.' }),
    required: Type.Optional(
      Type.Boolean({
        description:
          'True makes a record without a value a dead letter. Left out, the value may be empty, but a header must ' +
          'name the column. False also lets a header lack it.',
      }),
    ),
    from: Type.Optional(
      Type.String({
        description: 'The header name, or the dotted path in a JSON record. The default is the name.',
        minLength: 1,
        maxLength: 256,
      }),
    ),
    index: Type.Optional(
      Type.Integer({ description: 'The zero-based position in a delimited record.', minimum: 0, maximum: 4095 }),
    ),
    format: Type.Optional(
      Type.String({
        description:
          'How a timestamp is spelled: epochSeconds, epochMillis or a strptime pattern such as %d/%m/%Y %H:%M:%S. ' +
          'The default reads the spellings that are not ambiguous.',
        minLength: 1,
        maxLength: 128,
      }),
    ),
    scale: Type.Optional(
      Type.Integer({
        description: `The digits that a decimal keeps after the point, ${DEFAULT_DECIMAL_SCALE} by default. A value with more is a dead letter.`,
        minimum: 0,
        maximum: 18,
      }),
    ),
  },
  {
    description: 'One typed value of a record.',
    ...rules(
      { rule: '!(has(self.from) && has(self.index))', message: 'give a field either from or index, not both' },
      { rule: "!has(self.format) || self.type == 'timestamp'", message: 'format is only for timestamp fields' },
      { rule: "!has(self.scale) || self.type == 'decimal'", message: 'scale is only for decimal fields' },
    ),
  },
);

const Format = Type.Object(
  {
    type: Choice(FORMAT_TYPES, { description: 'delimited is CSV and its relatives. json is one object a record.' }),
    separator: Type.Optional(
      Type.String({
        description: 'The ASCII character between values. Comma, semicolon, tab and pipe are detected.',
        pattern: '^[\\x01-\\x09\\x0b\\x0c\\x0e-\\x21\\x23-\\x7e]$',
        maxLength: 1,
      }),
    ),
    header: Type.Optional(
      Type.Boolean({ description: 'Whether a file or request starts with column names. Detected by default.' }),
    ),
    quoted: Type.Optional(
      Type.Boolean({
        description: 'Whether a value may stand in double quotes, which is the default. False reads them as text.',
      }),
    ),
    minFields: Type.Optional(
      Type.Integer({ description: 'A record with fewer values is a dead letter.', minimum: 1, maximum: 4096 }),
    ),
    encoding: Type.Optional(
      Type.String({
        description: 'The character set, such as windows-1252. UTF-8 and UTF-16 are detected.',
        minLength: 1,
        maxLength: 32,
      }),
    ),
  },
  {
    description: 'How the bytes are cut into records. Gzip is detected by content.',
    ...rules({
      rule: "self.type == 'delimited' || !(has(self.separator) || has(self.header) || has(self.quoted) || has(self.minFields))",
      message: 'separator, header, quoted and minFields are only for the delimited format',
    }),
  },
);

const Files = Type.Object(
  {
    directory: Type.Object(
      {
        path: Type.String({
          description: 'The folder: inside the claim on Kubernetes, and relative to the YAML file when run locally.',
          minLength: 1,
          maxLength: 1024,
        }),
        claimName: Type.Optional(
          Type.String({
            description: 'The PersistentVolumeClaim that holds the folder. Needed on Kubernetes.',
            minLength: 1,
            maxLength: 253,
          }),
        ),
      },
      { description: 'A folder to watch, with its subfolders.' },
    ),
    pattern: Type.Optional(
      Type.String({
        description: 'A glob such as *.csv.gz. One without a slash is matched against the file name alone.',
        minLength: 1,
        maxLength: 256,
      }),
    ),
    settle: Duration({
      description: 'How long a file must stay unchanged before it is taken as fully written.',
      default: '5s',
    }),
  },
  { description: 'Reads files as they appear. Each record enters exactly once.' },
);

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
    http: Type.Optional(Type.Object({}, { description: 'Takes records by POST /v1/sources/NAME/records.' })),
    files: Type.Optional(Files),
    format: Format,
    fields: Type.Array(Field, { description: 'The values to read from each record.', minItems: 1, maxItems: 512 }),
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
    ...rules({ rule: 'has(self.http) != has(self.files)', message: 'give exactly one of http and files' }),
  },
);

export type IngestSourceSpec = Static<typeof IngestSourceSpec>;
export type Field = Static<typeof Field>;
export type FieldType = Field['type'];
export type Format = Static<typeof Format>;
export type Files = Static<typeof Files>;
