/** How an IngestSource's bytes become records, and its records typed values. */
import { Type, type Static, type TArray, type TInteger, type TString } from '@sinclair/typebox';
import { BerRecord } from './ber-tags.ts';
import { Choice, ColumnName, rules, type Rule } from './vocabulary.ts';

export const FIELD_TYPES = ['string', 'integer', 'decimal', 'float', 'boolean', 'timestamp', 'json'] as const;
export const FORMAT_TYPES = [
  'delimited',
  'fixedWidth',
  'json',
  'avro',
  'post',
  'pmXml',
  'cmXml',
  'xml',
  'ber',
] as const;
export const DEFAULT_DECIMAL_SCALE = 6;
export const DEFAULT_MAX_EXPANSION = 500;
export const SEPARATOR_PATTERN = '^[\\x01-\\x09\\x0b\\x0c\\x0e-\\x21\\x23-\\x7e]$';

function Characters(description: string, minimum: number): TInteger {
  return Type.Integer({ description, minimum, maximum: 65_536 });
}

export const Field = Type.Object(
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
        description: 'The header name, or a dotted path in the record, or $ for all of it. The default is the name.',
        minLength: 1,
        maxLength: 256,
      }),
    ),
    index: Type.Optional(
      Type.Integer({ description: 'The zero-based position in a delimited record.', minimum: 0, maximum: 4095 }),
    ),
    start: Type.Optional(Characters('The zero-based position of its first character in a fixed-width record.', 0)),
    length: Type.Optional(Characters('Its characters in a fixed-width record.', 1)),
    format: Type.Optional(
      Type.String({
        description:
          'How a timestamp is spelled: epochSeconds, epochMillis, epochMicros or a strptime pattern such as %d/%m/%Y %H:%M:%S. ' +
          'The default reads the spellings that are not ambiguous.',
        minLength: 1,
        maxLength: 128,
      }),
    ),
    trim: Type.Optional(
      Type.Boolean({
        description:
          'Drops the spaces and tabs around the value, also within quotes. A key needs it here, since SQL cannot change one.',
      }),
    ),
    pseudonym: Type.Optional(
      Type.Object(
        {
          secretName: Type.String({ description: 'The Secret that holds the key.', minLength: 1, maxLength: 253 }),
          key: Type.String({ description: 'The name of the key in that Secret.', minLength: 1, maxLength: 253 }),
        },
        {
          description:
            'Replaces the value by a keyed hash before it is stored. A source with one keeps only its listed fields.',
        },
      ),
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
      { rule: "!has(self.pseudonym) || self.type == 'string'", message: 'pseudonym is only for string fields' },
      { rule: "!has(self.scale) || self.type == 'decimal'", message: 'scale is only for decimal fields' },
    ),
  },
);

function Texts(description: string): TArray<TString> {
  return Type.Array(Type.String({ description: 'A text.', minLength: 1, maxLength: 64 }), {
    description,
    maxItems: 16,
  });
}

/** A rule that the settings are only for the given formats. */
function onlyFor(types: (typeof FORMAT_TYPES)[number][], ...settings: string[]): Rule {
  const list = (words: string[]): string => words.join(', ').replace(/, (\w+)$/, ' and $1');
  const isOfType = types.map((type) => `self.type == '${type}'`).join(' || ');
  return {
    rule: `${isOfType} || !(${settings.map((setting) => `has(self.${setting})`).join(' || ')})`,
    message: `${list(settings)} ${settings.length > 1 ? 'are' : 'is'} only for the ${list(types)} format${types.length > 1 ? 's' : ''}`,
  };
}

export const Format = Type.Object(
  {
    type: Choice(FORMAT_TYPES, {
      description:
        'delimited is CSV and its relatives, post is social posts, pmXml and cmXml are the performance and ' +
        'configuration files of networks, and ber is ASN.1 call records.',
    }),
    separator: Type.Optional(
      Type.String({
        description: 'The ASCII character between values. Comma, semicolon, tab and pipe are detected.',
        pattern: SEPARATOR_PATTERN,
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
    minLength: Type.Optional(Characters('A fixed-width record with fewer characters is a dead letter.', 1)),
    recordLength: Type.Optional(Characters('The characters of fixed-width records that have no line ends.', 1)),
    skipPrefixes: Type.Optional(Texts('Lines that start with one of these, such as HDR, are no records.')),
    decimalSeparator: Type.Optional(
      Choice(['.', ','], { description: "Says what 1,234 means. By default a file's other numbers do." }),
    ),
    nullValues: Type.Optional(Texts('Texts that stand for no value, such as NULL.')),
    schema: Type.Optional(
      Type.String({
        description: "The writer's schema, as JSON text, of Avro datums that come without a container file.",
        minLength: 1,
        maxLength: 262144,
      }),
    ),
    recordElement: Type.Optional(
      Type.String({
        description: 'The XML element that is one record: its name, or the end of its path, such as calls/call.',
        pattern: '^[^/ ]+(/[^/ ]+)*$',
        maxLength: 256,
      }),
    ),
    records: Type.Optional(
      Type.Array(BerRecord, { description: 'Names for the tags of BER records.', minItems: 1, maxItems: 64 }),
    ),
    wrapper: Type.Optional(
      Type.String({
        description:
          'The tags around BER records from the outermost, such as universal16/1, or none. Detected by default.',
        pattern: '^(none|(universal|application|private)?[0-9]+(/(universal|application|private)?[0-9]+){0,7})$',
        maxLength: 256,
      }),
    ),
    encoding: Type.Optional(
      Type.String({
        description:
          'The character set, such as windows-1250. Unicode is detected, and so is a code page that is plain.',
        minLength: 1,
        maxLength: 32,
      }),
    ),
    members: Type.Optional(
      Type.String({
        description: 'A glob of the files to read within a zip or tar archive. All by default.',
        minLength: 1,
        maxLength: 256,
      }),
    ),
    maxExpansion: Type.Optional(
      Type.Integer({
        description: `How many times its size a packed input may expand to, past 128 MiB. ${DEFAULT_MAX_EXPANSION} by default.`,
        minimum: 1,
        maximum: 1_000_000,
      }),
    ),
  },
  {
    description: 'How the bytes are cut into records. Gzip, zstd, zip and tar are detected by content.',
    ...rules(
      onlyFor(['delimited'], 'separator', 'quoted', 'minFields'),
      onlyFor(['fixedWidth'], 'minLength', 'recordLength'),
      onlyFor(['delimited', 'fixedWidth'], 'header', 'skipPrefixes', 'decimalSeparator'),
      onlyFor(['avro'], 'schema'),
      onlyFor(['xml'], 'recordElement'),
      onlyFor(['ber'], 'records', 'wrapper'),
      { rule: "self.type != 'xml' || has(self.recordElement)", message: 'the xml format needs recordElement' },
      {
        rule: "!has(self.encoding) || (self.type != 'avro' && self.type != 'ber')",
        message: 'encoding is only for formats of text',
      },
    ),
  },
);

export type Field = Static<typeof Field>;
export type FieldType = Field['type'];
export type Format = Static<typeof Format>;
