/** Asks a table for the values that an alert judges. */
import type { Alert } from '../../../crds/alert.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { TablePlan } from '../../../pipeline/plan.ts';
import { bucketsOf } from '../../../pipeline/time-buckets.ts';
import { formatTime } from '../../../pipeline/values.ts';
import { MAX_PAGE_ROWS } from '../../query/limits.ts';
import type { Answer } from '../table-reader.ts';
import type { Sample } from './state.ts';

export type Ask = (parameters: URLSearchParams) => Promise<Answer>;

type Quantity = Pick<Alert, 'measure' | 'where'>;

const LONGEST_LABEL = 256;

/** A bucket that is still filling would look too low, so it counts only towards `above`. */
function windowEnd({ below }: Alert, { shape: { measures, time } }: TablePlan, now: number): number {
  const waitsForBucket = below !== undefined && measures && time?.intervalMillis;
  return waitsForBucket ? bucketsOf(waitsForBucket, time.timeZone).startOf(now * 1000) : now * 1000 + 1;
}

function labelOf(cell: string): string {
  const text = cell.startsWith('"') ? (JSON.parse(cell) as string) : cell === 'null' ? '' : cell;
  return text.slice(0, LONGEST_LABEL);
}

function samplesIn({ columns, rows }: Answer, measure: string | undefined, width: number): Sample[] {
  const at = measure === undefined ? width : columns.findIndex(({ name }) => name === measure);
  const { type, function: kind } = columns[at]!;
  if (rows.length > 0 && !['integer', 'decimal', 'float'].includes(type)) {
    throw new HeadraceError('bad-alert', `The measure ${measure} is of the type ${type}. Watch one that is a number.`);
  }
  if (rows.length === 0 && width === 0 && (kind === 'count' || kind === 'sum')) {
    return [{ id: '', labels: {}, value: 0 }];
  }
  return rows.flatMap((cells) => {
    const group = cells.slice(0, width).map((cell, index) => [columns[index]!.name, cell] as const);
    const labels = Object.fromEntries(group.map(([name, cell]) => [name, labelOf(cell)]));
    const value = Number(JSON.parse(cells[at]!));
    return cells[at] === 'null' ? [] : [{ id: group.join(), labels, value }];
  });
}

export async function readSamples(alert: Alert, plan: TablePlan, ask: Ask, now: number): Promise<Sample[]> {
  const { window, dividedBy, above } = alert;
  const by = [...new Set(alert.by)];
  const read = async ({ measure, where = {} }: Quantity): Promise<Sample[]> => {
    const parameters = new URLSearchParams({ groupBy: by.join() || 'none', interval: 'all' });
    if (window) parameters.set('window', window);
    if (window) parameters.set('to', formatTime(windowEnd(alert, plan, now)));
    for (const [name, values] of Object.entries(where)) for (const it of values) parameters.append(`where.${name}`, it);
    // A plain threshold needs only the groups that are nearest to it, however many there are.
    const ranking = measure ?? (by.includes('count') ? '_count' : 'count');
    if (!dividedBy) parameters.set('orderBy', `${above === undefined ? '' : '-'}${ranking}`);
    parameters.set('limit', String(dividedBy ? MAX_PAGE_ROWS : MAX_PAGE_ROWS / 10));
    const answer = await ask(parameters);
    if (!dividedBy || answer.next === null) return samplesIn(answer, measure, by.length);
    throw new HeadraceError('bad-alert', `The ratio has more than ${MAX_PAGE_ROWS} groups. Give by fewer columns.`);
  };
  const dividends = await read(alert);
  if (!dividedBy) return dividends;
  // The divisor is read last, so that records which arrive meanwhile cannot take a share past 1.
  const divisors = await read({ measure: dividedBy.measure ?? alert.measure, where: dividedBy.where });
  const values = new Map(dividends.map(({ id, value }) => [id, value]));
  return divisors
    .filter(({ value }) => value !== 0 && value >= (dividedBy.atLeast ?? -Infinity))
    .map((divisor) => ({ ...divisor, value: (values.get(divisor.id) ?? 0) / divisor.value }));
}
