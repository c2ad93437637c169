/** Finds the separator by trying each on the beginning of the input. */
import type { FieldType } from '../../../crds/source-format.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import { HEADER_SEARCH_RECORDS } from '../limits.ts';
import { headerByLook, namesIn } from './delimited-header.ts';
import { median, positionOf, sampleRows, shareOf, type Row } from './delimited-sample.ts';
import type { Reading } from './reader.ts';

const SEPARATORS = new Map([
  [',', 'comma'],
  [';', 'semicolon'],
  ['\t', 'tab'],
  ['|', 'pipe'],
]);
const NUMERIC: FieldType[] = ['integer', 'decimal', 'float'];
/** A few bad lines must not decide. */
const TOLERANCE = 0.75;
/** So many times more values settle it, as with records that have many pipes and one stray comma. */
const MUCH_WIDER = 3;

interface Trial {
  separator: string;
  rows: Row[];
  width: number;
}

/** Whether the row reaches every field that has a position, with a number where a number is due. */
function fits({ values }: Row, reading: Reading): boolean {
  return (
    values.length >= (reading.format.minFields ?? 1) &&
    reading.fields.every((field) => {
      const position = positionOf(field, reading);
      if (position === undefined) return true;
      const value = values[position];
      if (value === undefined) return field.required === false;
      return !NUMERIC.includes(field.type) || !Number.isNaN(Number(value));
    })
  );
}

function keepBest(trials: Trial[], score: (trial: Trial) => number, tolerance = 1): Trial[] {
  if (trials.length < 2) return trials;
  const scores = trials.map(score);
  return trials.filter((_, at) => scores[at]! >= Math.max(...scores) * tolerance);
}

/** The strongest evidence comes first. */
function narrow(trials: Trial[], reading: Reading): Trial[] {
  const names = ({ rows }: Trial): number[] => rows.slice(0, HEADER_SEARCH_RECORDS).map((row) => namesIn(row, reading));
  let left = keepBest(trials, (trial) => Math.max(0, ...names(trial)));
  left = keepBest(left, ({ rows }) => shareOf(rows, (row) => fits(row, reading)), TOLERANCE);
  left = keepBest(left, ({ rows }) => shareOf(rows, ({ values }) => values.length > 1), TOLERANCE);
  left = keepBest(left, ({ width }) => width, 1 / MUCH_WIDER);
  left = keepBest(left, ({ rows }) => Number(reading.format.header !== false && !!headerByLook(rows, reading)));
  left = keepBest(left, ({ rows, width }) => shareOf(rows, ({ values }) => values.length === width));
  return keepBest(left, ({ width }) => Number(reading.format.header === false && width === reading.fields.length));
}

/** Throws where two separators would each give the source's fields, since a wrong guess would pass unnoticed. */
export function findSeparator(head: Buffer, quoted: boolean, reading: Reading): string {
  const present = [...SEPARATORS.keys()].filter((separator) => head.includes(separator));
  if (present.length < 2) return present[0] ?? ',';
  const trials = present.map((separator): Trial => {
    const rows = sampleRows(head, { separator, quoted });
    return { separator, rows, width: median(rows.map(({ values }) => values.length)) };
  });
  const left = narrow(trials, reading).sort((a, b) => b.width - a.width);
  const byPosition = reading.fields.length > 0 && reading.fields.every((f) => positionOf(f, reading) !== undefined);
  const plausible = left.filter(({ rows, width }) => width > 1 && rows.some((row) => fits(row, reading)));
  if (byPosition && plausible.length > 1) {
    const names = plausible.map(({ separator }) => SEPARATORS.get(separator)).join(' or a ');
    throw new HeadraceError('unreadable-input', `The separator could be a ${names}. Set format.separator.`);
  }
  return left[0]!.separator;
}
