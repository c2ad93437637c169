/** Whether a column holds times, and how they are spelled. The decoder itself has the last word. */
import type { Field } from '../../crds/source-format.ts';
import { decodeRecords } from '../../pipeline/decode-records.ts';
import { agreed } from '../../workers/ingest/formats/habits.ts';
import { saysIdentifier, saysMeasure, saysTime } from './names.ts';

export type Typing = Pick<Field, 'type' | 'format' | 'scale'> & {
  /** Stands beside the field. */
  comment?: string;
  /** The file cannot settle what the comment says. */
  isDoubt?: boolean;
};

/** A few bad values must not decide. They become dead letters. */
export const ENOUGH = 0.95;

const MOST_TRIED = 400;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?:(,? +|T)\d\d?:\d\d(:\d\d)?(\.\d+)?( ?[ap]m)?)?$/i;
const DATE_LIKE = /^\d{4}[-/.]\d\d?[-/.]\d|^(19|20)\d{6}[T ]?\d{6}|[a-z]{3}.*\b\d{4}\b/i;
const EPOCHS = [
  { format: 'epochSeconds', perSecond: 1 },
  { format: 'epochMillis', perSecond: 1e3 },
  { format: 'epochMicros', perSecond: 1e6 },
];
const YEAR_SECONDS = 31_557_600;

async function isRead(values: string[], format: string | undefined): Promise<boolean> {
  const tried = values.filter((_, at) => at % Math.ceil(values.length / MOST_TRIED) === 0);
  const fields: Field[] = [{ name: 'v', type: 'timestamp', format }];
  const records = tried.map((v) => Buffer.from(JSON.stringify({ v })));
  const decoded = await decodeRecords({ format: { type: 'json' }, fields, timeZone: 'UTC' }, { type: 'json' }, records);
  return decoded.filter((one) => 'json' in one).length >= ENOUGH * tried.length;
}

/** Without a name to go by, a count from 1970 must be recent and span little, or it may as well be a phone number. */
function epochTyping(name: string, values: string[], isNamed: boolean): Typing | undefined {
  if (!values.every((value) => /^-?(0|[1-9]\d{0,16})(\.\d+)?$/.test(value))) return undefined;
  const numbers = values.map(Number).sort((a, b) => a - b);
  const [least, middle, most] = [numbers[0]!, Math.abs(numbers[numbers.length >> 1]!), numbers.at(-1)!];
  const epoch = EPOCHS.find(({ perSecond }) => middle < 1e11 * perSecond && middle / perSecond < 200 * YEAR_SECONDS);
  if (!epoch) return undefined;
  const { format, perSecond } = epoch;
  const isRecent = least / perSecond > 40 * YEAR_SECONDS && most / perSecond < 65 * YEAR_SECONDS;
  const isTime = isNamed
    ? /^(timestamp|ts|epoch)$/i.test(name) ||
      (saysTime(name) && !saysIdentifier(name) && !saysMeasure(name) && middle > 1e8)
    : isRecent && least < most && (most - least) / perSecond < YEAR_SECONDS / 12 && numbers.length >= 10;
  if (!isTime) return undefined;
  const isEarly = Math.abs(most) / perSecond < 3 * YEAR_SECONDS;
  return { type: 'timestamp', format, ...(isEarly && { comment: 'Small numbers, so the times fall around 1970.' }) };
}

async function yearLastTyping(values: string[], matches: RegExpExecArray[]): Promise<Typing | undefined> {
  const [text, , mark, , year, gap, seconds, fraction, half] = matches[0]!;
  const clock = `${half ? '%I' : '%H'}:%M${seconds ? ':%S' : ''}${fraction ? '.%f' : ''}${half?.replace(/\S+/, '%p') ?? ''}`;
  const pattern = (dayFirst: boolean): string =>
    `${dayFirst ? `%d${mark}%m` : `%m${mark}%d`}${mark}${year!.length === 4 ? '%Y' : '%y'}${gap ? gap + clock : ''}`;
  const dayFirst = agreed(
    matches.map(([, a, , b]) => (Number(a) > 12 === Number(b) > 12 ? undefined : Number(a) > 12)),
  );
  if (dayFirst === undefined) {
    const formats = `"${pattern(true)}" or "${pattern(false)}"`;
    const comment = `${text} does not say which part is the day. Make this a timestamp, with the format ${formats}.`;
    return { type: 'string', comment, isDoubt: true };
  }
  const comment = year!.length === 2 ? 'The last two digits are taken to be the year.' : undefined;
  if (await isRead(values, pattern(dayFirst))) return { type: 'timestamp', format: pattern(dayFirst), comment };
  return year!.length === 4 ? { type: 'timestamp' } : undefined;
}

export async function timeTyping(name: string, values: string[], isNamed: boolean): Promise<Typing | undefined> {
  const matches = values.flatMap((value) => (YEAR_LAST.test(value) ? [YEAR_LAST.exec(value)!] : []));
  if (matches.length >= ENOUGH * values.length) return yearLastTyping(values, matches);
  const isDateLike = (value: string): boolean =>
    value.length < 64 && (DATE_LIKE.test(value) || (saysTime(name) && /^(19|20)\d{6}$/.test(value)));
  if (values.filter(isDateLike).length >= ENOUGH * values.length && !saysIdentifier(name)) {
    if (await isRead(values, undefined)) return { type: 'timestamp' };
  }
  return epochTyping(name, values, isNamed);
}
