// @ts-check
// Writes one TS 32.435 measurement file. A record is a measured object, in a period of 15 minutes.
import { runIfMain, seededRandom } from '../generator.js';

/**
 * @typedef {object} Measured
 * @property {string} managedElement
 * @property {string} measInfoId
 * @property {string} object
 * @property {number} endTime
 * @property {boolean} suspect
 * @property {Record<string, string | null>} counters
 */

const PERIOD_MILLIS = 900_000;
const CELLS = 12;
const ELEMENTS = 200;
const STAGES = ['Att', 'Succ', 'Fail', 'Drop', 'Time', 'Max'];

/** @type {(id: string, procedures: string[]) => { id: string, names: string[] }} */
const group = (id, procedures) => ({
  id,
  names: procedures.flatMap((name) => STAGES.map((stage) => `${id}.${name}${stage}`)),
});

const GROUPS = [
  group('RRC', ['ConnEstab', 'ConnReEstab', 'ConnRelease', 'Resume']),
  group('ERAB', ['EstabInit', 'EstabAdd', 'Modify', 'Release', 'Session', 'Emergency', 'Voice', 'Video']),
  group('HO', ['IntraEnbOut', 'InterEnbOut', 'InterRatOut']),
];

/**
 * Most counters are 0 or small. A few have no value, or are a histogram.
 * @param {import('../generator.js').Random} random
 */
function valueOf({ below }) {
  const kind = below(100);
  if (kind === 0) return null;
  if (kind < 4) return Array.from({ length: 8 }, () => below(50)).join(',');
  return String(kind < 45 ? 0 : below(10 ** (1 + below(6))));
}

/** @type {(measured: Measured, isList: boolean) => string} */
function measValue({ object, suspect, counters }, isList) {
  const values = Object.values(counters).map((value) => value ?? 'NIL');
  const results = isList
    ? [`<measResults>${values.join(' ')}</measResults>`]
    : values.map((value, at) => `<r p="${at + 1}">${value}</r>`);
  const inner = [...results, ...(suspect ? ['<suspect>true</suspect>'] : [])].join('\n        ');
  return `      <measValue measObjLdn="${object}">\n        ${inner}\n      </measValue>`;
}

/** @type {(group: { id: string, names: string[] }, endTime: number, isList: boolean) => string} */
function measInfo({ id, names }, endTime, isList) {
  const types = isList
    ? [`<measTypes>${names.join(' ')}</measTypes>`]
    : names.map((name, at) => `<measType p="${at + 1}">${name}</measType>`);
  const period = `<granPeriod duration="PT900S" endTime="${new Date(endTime).toISOString()}"/>`;
  return [`    <measInfo measInfoId="${id}">`, period, ...types].join('\n      ');
}

/**
 * Every fourth element writes its results as lists, and the others by position. The seed is in the elements' names.
 * @param {Pick<import('../generator.js').Schedule, 'seed' | 'count' | 'start'>} schedule
 * @returns {Iterable<{ line: string, measured?: Measured }>}
 */
export function* generateMeasurements({ seed, count, start }) {
  const random = seededRandom(seed);
  const beginTime = start - (start % PERIOD_MILLIS);
  let [left, endTime] = [count, beginTime + PERIOD_MILLIS];
  yield {
    line: `<?xml version="1.0" encoding="UTF-8"?>
<measCollecFile xmlns="http://www.3gpp.org/ftp/specs/archive/32_series/32.435#measCollec">
  <fileHeader fileFormatVersion="32.435 V10.0" vendorName="Example">
    <fileSender localDn="SubNetwork=${seed}"/>
    <measCollec beginTime="${new Date(beginTime).toISOString()}"/>
  </fileHeader>`,
  };
  for (let element = 0; left > 0; element++) {
    const [managedElement, isList] = [`SubNetwork=${seed},ManagedElement=${element % ELEMENTS}`, element % 4 === 3];
    endTime = beginTime + PERIOD_MILLIS * (1 + Math.floor(element / ELEMENTS));
    yield { line: `  <measData>\n    <managedElement localDn="${managedElement}"/>` };
    for (const { id, names } of GROUPS) {
      yield { line: measInfo({ id, names }, endTime, isList) };
      for (let cell = 1; cell <= CELLS && left > 0; cell++, left--) {
        const counters = Object.fromEntries(names.map((name) => [name, valueOf(random)]));
        const object = `ENBFunction=1,EUtranCellFDD=${cell}`;
        const measured = { managedElement, measInfoId: id, object, endTime, suspect: random.below(50) === 0, counters };
        yield { line: measValue(measured, isList), measured };
      }
      yield { line: '    </measInfo>' };
    }
    yield { line: '  </measData>' };
  }
  const footer = `<fileFooter><measCollec endTime="${new Date(endTime).toISOString()}"/></fileFooter>`;
  yield { line: `  ${footer}\n</measCollecFile>` };
}

await runIfMain(import.meta.url, generateMeasurements);
