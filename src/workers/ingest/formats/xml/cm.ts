/**
 * Configuration files. A record's time is the file's, which 3GPP puts in the footer. So records wait for the end of their
 * document, and a document that breaks gives none: without their time, they would not be the records that the whole
 * file gives, and delivering that would count them twice.
 */
import { sizedRecord } from '../batching.ts';
import type { FormatReader, RawRecord } from '../reader.ts';
import { NestedObjects } from './cm-bulk.ts';
import { Raml } from './cm-nokia.ts';
import type { Configuration } from './cm-objects.ts';
import { readXml, rootOf, type Dialect } from './document.ts';
import { textJson } from './element-tree.ts';
import { Spool } from './spool.ts';
import { XmlFault } from './syntax.ts';

const DIALECTS = new Map<string | undefined, Dialect>([
  ['bulkCmConfigDataFile', (output) => new NestedObjects(output)],
  ['cmconfigdatafile', (output) => new NestedObjects(output)],
  ['raml', (output) => new Raml(output)],
]);

function dialectOf(root: string): Dialect {
  const dialect = DIALECTS.get(root);
  if (dialect) return dialect;
  const roots = 'bulkCmConfigDataFile, cmconfigdatafile or raml';
  throw new XmlFault(`its root is <${root}>, and cmXml takes ${roots}. Use the format pmXml or xml`);
}

function withTime(records: RawRecord[], { time }: Configuration): RawRecord[] {
  const ending = Buffer.from(`,"time":${textJson(time?.slice(0, 80))}}`);
  return records.map((record) =>
    record.fault ? record : sizedRecord(Buffer.concat([record.bytes.subarray(0, -1), ending]), record.line),
  );
}

export const cmXml: FormatReader = {
  recognises: ({ text }) => DIALECTS.has(rootOf(text)),

  async *read(input, { format }) {
    const spool = new Spool();
    try {
      for await (const batch of readXml(input, format.encoding, dialectOf)) {
        const { layout, records, endsDocument } = batch;
        if (records[0]?.isBreak) {
          const fault = records[0].fault!.replace('Nothing from here on', 'No object of this document');
          yield { layout, records: [{ ...records[0], fault }] };
        } else if (batch.note) yield batch;
        else await spool.add(records);
        if (!endsDocument) continue;
        for await (const held of spool.drain()) yield { layout, records: withTime(held, endsDocument) };
      }
    } finally {
      await spool.clear();
    }
  },
};
