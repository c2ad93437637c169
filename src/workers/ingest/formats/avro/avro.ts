/** Avro: a container file, which carries its schema, or datums back to back, which need `format.schema`. */
import { HeadraceError } from '../../../../pipeline/errors.ts';
import { DatumFault, type DatumInput } from '../../../../pipeline/formats/avro/datum-input.ts';
import { datumReader } from '../../../../pipeline/formats/avro/schema.ts';
import { numberedBatches } from '../batching.ts';
import { ByteReader } from '../byte-reader.ts';
import type { FormatReader } from '../reader.ts';
import { CONTAINER_MAGIC, readContainer, readEncoded } from './container.ts';
import { fingerprint } from './fingerprint.ts';

const SINGLE_OBJECT_MARK = Buffer.from([0xc3, 0x01]);
const NO_SCHEMA = 'The content is no Avro container file. For single datums, give their schema as format.schema.';

const prefixes = new Map<string, Buffer>();

function singleObjectPrefix(schema: string): Buffer {
  if (!prefixes.has(schema)) prefixes.set(schema, Buffer.concat([SINGLE_OBJECT_MARK, fingerprint(schema)]));
  return prefixes.get(schema)!;
}

/** A bare datum may start with the two bytes of the mark, so only the schema's own fingerprint makes them one. */
async function* singleDatums(reader: ByteReader, schema: string): AsyncIterable<{ bytes: Buffer }[]> {
  const read = datumReader(schema);
  const prefix = singleObjectPrefix(schema);
  const datum = (input: DatumInput): Buffer => {
    read(input);
    if (input.at === 0) throw new DatumFault('the schema describes no bytes');
    return input.bytes.subarray(0, input.at);
  };
  while (!(await reader.atEnd())) {
    if (prefix.equals((await reader.look(prefix.length)).subarray(0, prefix.length))) reader.use(prefix.length);
    yield [{ bytes: await readEncoded(reader, 'The Avro datum of format.schema', datum) }];
  }
}

export const avro: FormatReader = {
  recognises: ({ bytes }) => CONTAINER_MAGIC.equals(bytes.subarray(0, CONTAINER_MAGIC.length)),

  async *read(input, { format: { schema } }) {
    const reader = new ByteReader(input, 'The Avro data');
    try {
      const bytes = await reader.look(CONTAINER_MAGIC.length);
      if (avro.recognises({ bytes, text: '' })) yield* readContainer(reader);
      else if (schema !== undefined) yield* numberedBatches({ type: 'avro', schema }, singleDatums(reader, schema));
      else if (!(await reader.atEnd())) throw new HeadraceError('unreadable-input', NO_SCHEMA);
    } finally {
      await reader.close();
    }
  },
};
