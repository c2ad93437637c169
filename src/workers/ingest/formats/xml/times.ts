/** The ways in which network elements write times and periods. */

const COMPACT = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)?(\.\d+)?(Z|[+-]\d\d:?\d\d)?$/;
const LONG = /^(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d)(?::(\d\d))?(\.\d+)?(?:(Z|[+-]\d\d:?\d\d)(?::00)?)?$/;
const DURATION = /^P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(?:\.0+)?S)?)?$/;

/**
 * xs:dateTime or ASN.1's GeneralizedTime as RFC 3339 in UTC. A time with no zone stays without one, for the source's
 * `timeZone`. A text that is no time stays as it is, so that the dead letter shows it.
 */
function normalised(text: string | undefined, addedSeconds: number): string | undefined {
  const [, year, month, day, hour, minute, second = '00', fraction = '', zone] =
    LONG.exec(text?.trim() ?? '') ?? COMPACT.exec(text?.trim() ?? '') ?? [];
  const local = `${year}-${month}-${day}T${hour}:${minute}:${second}${fraction}`;
  const time = new Date(Date.parse(local + (zone ?? 'Z').replace(/(\d\d):?(\d\d)/, '$1:$2')) + addedSeconds * 1000);
  // Date.parse takes 30 February for a day in March.
  const isDay = new Date(`${year}-${month}-${day}T00:00:00Z`).getUTCDate() === Number(day);
  if (!isDay || Number.isNaN(time.getTime())) return text || undefined;
  return time.toISOString().replace(/(?:\.000)?Z$/, zone ? 'Z' : '');
}

/** Of an xs:duration, or a plain count of seconds. */
export function periodSeconds(text: string | undefined): number | undefined {
  const period = text?.trim() ?? '';
  if (/^\d{1,9}$/.test(period)) return Number(period);
  const parts = /\d/.test(period) && period.length < 32 ? DURATION.exec(period) : null;
  return parts
    ? [86_400, 3600, 60, 1].reduce((sum, unit, at) => sum + unit * Number(parts[at + 1] ?? 0), 0)
    : undefined;
}

let last: [given?: string, normal?: string] = [];

/** A file gives the same time again for each group of counters. */
export function normalTime(text: string | undefined, addedSeconds = 0): string | undefined {
  if (addedSeconds !== 0) return normalised(text, addedSeconds);
  if (text !== last[0]) last = [text, normalised(text, 0)];
  return last[1];
}
