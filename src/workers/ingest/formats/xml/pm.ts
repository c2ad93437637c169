/** Performance measurement files. */
import type { FormatReader } from '../reader.ts';
import { readXml, rootOf, type Dialect } from './document.ts';
import { Measurements } from './pm-3gpp.ts';
import { Omes } from './pm-nokia.ts';
import { XmlFault } from './syntax.ts';

const DIALECTS = new Map<string | undefined, Dialect>([
  ['measCollecFile', (output) => new Measurements(output)],
  ['measDataFile', (output) => new Measurements(output)],
  ['MeasDataFile', (output) => new Measurements(output)],
  ['mdc', (output) => new Measurements(output)],
  ['OMeS', (output) => new Omes(output)],
]);

function dialectOf(root: string): Dialect {
  const dialect = DIALECTS.get(root);
  if (dialect) return dialect;
  const roots = 'measCollecFile, measDataFile, mdc or OMeS';
  throw new XmlFault(`its root is <${root}>, and pmXml takes ${roots}. Use the format cmXml or xml`);
}

export const pmXml: FormatReader = {
  recognises: ({ text }) => DIALECTS.has(rootOf(text)),
  read: (input, { format }) => readXml(input, format.encoding, dialectOf),
};
