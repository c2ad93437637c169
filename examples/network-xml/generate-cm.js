// @ts-check
// Writes one configuration file: TS 32.615 bulk CM for an odd seed, and a vendor's cmconfigdatafile for an even one.
import { runIfMain, seededRandom } from '../generator.js';

/** @typedef {{ dn: string, class: string, attributes: Record<string, string> }} Configured */
/** @typedef {{ line: string, configured?: Configured }} Part */

/** @type {(attributes: Record<string, string>, prefix: string) => string} */
const elements = (attributes, prefix) =>
  Object.entries(attributes)
    .map(([name, value]) => `<${prefix}${name}>${value}</${prefix}${name}>`)
    .join('');

/** @type {(seed: number, cells: Iterable<Record<string, string>>, time: string) => Iterable<Part>} */
function* bulkCm(seed, cells, time) {
  const series = 'http://www.3gpp.org/ftp/specs/archive/32_series';
  const dnPrefix = `DC=example.net,SubNetwork=${seed}`;
  yield {
    line: `<bulkCmConfigDataFile xmlns="${series}/32.615#configData" xmlns:en="${series}/32.765#eutranNrm">
  <fileHeader fileFormatVersion="32.615 V9.2" vendorName="Example"/>
  <configData dnPrefix="${dnPrefix}">`,
  };
  for (const attributes of cells) {
    const id = attributes.cellId;
    yield {
      line: `    <en:EUtranCellFDD id="${id}"><en:attributes>${elements(attributes, 'en:')}</en:attributes></en:EUtranCellFDD>`,
      configured: { dn: `${dnPrefix},EUtranCellFDD=${id}`, class: 'EUtranCellFDD', attributes },
    };
  }
  yield { line: `  </configData>\n  <fileFooter dateTime="${time}"/>\n</bulkCmConfigDataFile>` };
}

/** @type {(seed: number, cells: Iterable<Record<string, string>>, time: string) => Iterable<Part>} */
function* vendorForm(seed, cells, time) {
  yield {
    line: `<cmconfigdatafile xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <fileheader filetype="ExportFile"/>
  <subsession><NE neid="site-${seed}"><module xsi:type="eNodeB">`,
  };
  for (const attributes of cells) {
    yield {
      line: `    <moi xsi:type="Cell"><attributes>${elements(attributes, '')}</attributes></moi>`,
      configured: { dn: `NE=site-${seed},Cell`, class: 'Cell', attributes },
    };
  }
  yield { line: `  </module></NE></subsession>\n  <filefooter datetime="${time}"/>\n</cmconfigdatafile>` };
}

/**
 * @param {Pick<import('../generator.js').Schedule, 'seed' | 'count' | 'start'>} schedule
 * @returns {Iterable<Part>}
 */
export function* generateConfiguration({ seed, count, start }) {
  const { below, pick } = seededRandom(seed);
  function* cells() {
    for (let cell = 1; cell <= count; cell++) {
      const earfcnDl = pick(['1300', '3100', '6300']);
      yield {
        cellId: String(cell),
        mcc: '001',
        mnc: '01',
        pci: String(below(504)),
        tac: String(below(65_536)),
        earfcnDl,
      };
    }
  }
  yield { line: '<?xml version="1.0" encoding="UTF-8"?>' };
  yield* (seed % 2 === 1 ? bulkCm : vendorForm)(seed, cells(), new Date(start).toISOString());
}

await runIfMain(import.meta.url, generateConfiguration);
