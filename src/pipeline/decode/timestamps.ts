/** SQL that reads the text of a timestamp as a TIMESTAMP in UTC, or gives null. */
import { literal } from '../sql/quote.ts';

const DATE = String.raw`\d{4}(-\d\d?-|/\d\d?/)\d\d?`;
const TIME = String.raw`[ T]\d\d?:\d\d(:\d\d(\.\d+)?)?`;
const OFFSET = String.raw`[+-]\d\d(:?\d\d)?`;

/** Spellings in which the month is a word or the year comes first, so that day and month cannot be mixed up. */
const LOCAL_PATTERNS = ['%Y%m%dT%H%M%S', '%Y%m%d %H%M%S', '%Y%m%d %H:%M:%S', '%a %b %d %H:%M:%S %Y'].concat(
  ['%Y-%m-%d %I:%M:%S %p', '%Y-%m-%d %I:%M %p', '%Y.%m.%d', '%Y.%m.%d %H:%M:%S', '%Y-%m-%d %H:%M:%S,%g'],
  ['%d-%b-%Y', '%d %b %Y', '%d %B %Y', '%b %d, %Y', '%B %d, %Y'].flatMap((date) =>
    ['', ' %H:%M:%S', ' %H:%M', ' %I:%M:%S %p', ' %I:%M %p'].map((time) => date + time),
  ),
);
const ZONED_PATTERNS = ['%a %b %d %H:%M:%S %z %Y', '%a, %d %b %Y %H:%M:%S %z', '%Y%m%d%H%M%S%z', '%Y%m%dT%H%M%S%z'];

function matches(text: string, pattern: string): string {
  return `regexp_full_match(${text}, ${literal(pattern)})`;
}

function fromZone(local: string, timeZone: string): string {
  return timeZone === 'UTC' ? local : `make_timestamp(epoch_us(timezone(${literal(timeZone)}, ${local})))`;
}

/** strptime reads %Y from two digits as the first century, and words such as "epoch" as 1900. */
function byPatterns(text: string, patterns: string[], timeZone: string): string {
  const parsed = `try_strptime(${text}, [${patterns.map(literal).join(', ')}])`;
  const isZoned = patterns.some((pattern) => /%[zZ]/.test(pattern.replaceAll('%%', '')));
  const utc = `make_timestamp(epoch_us(${parsed}))`;
  const value = isZoned ? utc : fromZone(utc, timeZone);
  return `case when regexp_matches(${text}, '\\d')
    then nullif(greatest(${value}, timestamp '1000-01-01'), timestamp '1000-01-01') end`;
}

function unambiguous(text: string, timeZone: string): string {
  const withSeconds = String.raw`regexp_replace(${text}, '^([^ T]+[ T]\d+:\d\d)([^:])', '\1:00\2')`;
  const withOffset = `regexp_replace(regexp_replace(${withSeconds}, ' ?(Z|UTC|GMT)$', '+00'), ' ([+-])', '\\1')`;
  // A cast to TIMESTAMP ignores an offset, so only a cast to TIMESTAMPTZ may be given one.
  return `case
    when ${matches(text, `${DATE}(${TIME})?`)} then ${fromZone(`try_cast(${text} as timestamp)`, timeZone)}
    when ${matches(text, String.raw`${DATE}[ T]\d\d:\d\d:\d\d(\.\d+)?Z`)} then try_cast(${text} as timestamp)
    when ${matches(text, `${DATE}${TIME} ?(Z|UTC|GMT|${OFFSET})`)}
      then make_timestamp(epoch_us(try_cast(${withOffset} as timestamptz)))
    when ${matches(text, String.raw`(19|20)\d{12}`)} then ${byPatterns(text, ['%Y%m%d%H%M%S'], timeZone)}
    when ${matches(text, String.raw`(19|20)\d{6}`)} then ${byPatterns(text, ['%Y%m%d'], timeZone)}
    else coalesce(
      ${byPatterns(`regexp_replace(${text}, '(GMT|UTC|Z)$', '+0000')`, ZONED_PATTERNS, timeZone)},
      ${byPatterns(text, LOCAL_PATTERNS, timeZone)})
    end`;
}

/** The digits are bounded so that a count of milliseconds is not taken for seconds in the year 55,000. */
export const EPOCH_FORMATS = new Map([
  ['epochSeconds', { micros: 1_000_000, digits: 11 }],
  ['epochMillis', { micros: 1000, digits: 14 }],
  ['epochMicros', { micros: 1, digits: 17 }],
]);

function sinceEpoch(text: string, { micros, digits }: { micros: number; digits: number }): string {
  const whole = String.raw`[+-]?\d{1,${digits}}`;
  return `make_timestamp(case
    when ${matches(text, whole)} then ${text}::bigint * ${micros}
    when ${matches(text, String.raw`${whole}\.\d+`)} then (${text}::decimal(28, 6) * ${micros})::bigint end)`;
}

/** Reads the commonest spellings as the default does, and gives null for the rest. It is far quicker to plan and to run. */
export function commonTimestampSql(text: string, timeZone: string): string {
  const pattern = String.raw`\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?Z?`;
  const parsed = `try_cast(${text} as timestamp)`;
  const value = timeZone === 'UTC' ? parsed : `if(suffix(${text}, 'Z'), ${parsed}, ${fromZone(parsed, timeZone)})`;
  return `case when ${matches(text, pattern)} then ${value} end`;
}

export function timestampSql(text: string, format: string | undefined, timeZone: string): string {
  if (format === undefined) return unambiguous(text, timeZone);
  const epoch = EPOCH_FORMATS.get(format);
  return epoch ? sinceEpoch(text, epoch) : byPatterns(text, [format], timeZone);
}

/** What to do about a text that was not read. */
export function timestampAdvice(text: string, format: string | undefined): string {
  if (format !== undefined) return `is not a timestamp in the format ${format}.`;
  if (/^[345]\d{4}\.\d+$/.test(text)) {
    return "may be a spreadsheet's count of days. Save the column as a date, or convert it in a step.";
  }
  if (/^\d+(\.\d+)?$/.test(text))
    return "is a number. Set the field's format to epochSeconds, epochMillis or epochMicros.";
  if (/^\d\d?([-/.])\d\d?\1\d/.test(text)) {
    return "does not say which part is the day. Set the field's format, such as %d/%m/%Y %H:%M:%S.";
  }
  return "is not a timestamp in a known spelling. Set the field's format to a strptime pattern.";
}
