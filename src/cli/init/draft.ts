/** Decides a first pipeline for a sample: its source, and one table that sums it up. */
import type { Measure } from '../../crds/serving-table.ts';
import type { Format } from '../../crds/source-format.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { ownFields } from '../../pipeline/formats/own-fields.ts';
import { isNumeric } from '../../pipeline/formats/respelling.ts';
import { identifier } from '../../pipeline/sql/quote.ts';
import { knownLayout } from './call-records.ts';
import { inferFields, type Inferred } from './infer-fields.ts';
import { fieldName, SAYS_PARTY, saysIdentifier, saysMeasure, saysStart } from './names.ts';
import { columnsOf, type Sample } from './sample.ts';

export interface Draft {
  title: string;
  format: Format;
  /** None where the format has its own. */
  fields: Inferred[];
  eventTime?: string;
  key?: string;
  sql?: string;
  table: { key: string[]; time?: { column: string; interval: string }; measures: Measure[] };
}

const MOST_SUMS = 8;
const COUNT: Measure = { name: 'records', function: 'count' };

function draftOfOwnFields({ format, records }: Sample): Draft {
  const base = { format, fields: [] };
  const hasTime = records.length > 0 && records.every((json) => (JSON.parse(json) as { time?: unknown }).time);
  const time = hasTime ? { column: 'time', interval: '1h' } : undefined;
  switch (format.type) {
    case 'post':
      return {
        ...base,
        title: 'Social posts',
        key: 'userId',
        sql: 'select time, unnest(hashtags(text)) as hashtag from input',
        table: {
          key: ['hashtag'],
          time: { column: 'time', interval: '5m' },
          measures: [{ ...COUNT, name: 'mentions' }],
        },
      };
    case 'pmXml':
      return {
        ...base,
        title: 'Performance measurements',
        key: 'managedElement',
        sql: `select managedElement, endTime, counter, try_cast(text as decimal(38, 6)) as value
from (
  select *, unnest(json_keys(counters)) as counter, unnest(counters ->> '$.*') as text
  from input
)`,
        table: {
          key: ['counter', 'managedElement'],
          time: { column: 'endTime', interval: '15m' },
          measures: [
            { ...COUNT, name: 'results' },
            { name: 'total', function: 'sum', column: 'value' },
          ],
        },
      };
    case 'cmXml':
      return { ...base, title: 'Configuration objects', table: { key: ['class'], time, measures: [COUNT] } };
    default:
      return {
        ...base,
        title: 'ASN.1 call records',
        eventTime: time?.column,
        table: { key: ['recordType'], time, measures: [COUNT] },
      };
  }
}

/** A party is the best key, and failing that, short text that recurs. */
function keyOf(fields: Inferred[], count: number): string | undefined {
  const score = ({ field: { name, type }, values }: Inferred): number => {
    if (!['string', 'integer', 'boolean'].includes(type) || values.some(({ length }) => length > 200)) return 0;
    const party = SAYS_PARTY.findIndex((says) => says(name));
    const distinct = new Set(values).size;
    const looks =
      Number(distinct > 1) +
      Number(distinct < values.length) +
      2 * Number(values.every((value) => /^\+?\d{4,15}$/.test(value)));
    if (values.length < 0.9 * count || saysMeasure(name) || values.every((value) => /^\d\d?[:/]/.test(value))) return 0;
    return 1 + (party < 0 ? 0 : 20 - 10 * party) + (type === 'string' ? 5 : 0) + looks;
  };
  const [best] = fields.toSorted((a, b) => score(b) - score(a));
  return best && score(best) > 0 ? best.field.name : undefined;
}

/** A record without its event time is a dead letter, so only a time that all records have will do. */
function eventTimeOf(fields: Inferred[], count: number): Inferred | undefined {
  const times = fields.filter(({ field, values }) => field.type === 'timestamp' && values.length === count);
  return times.find(({ field }) => saysStart(field.name)) ?? times[0];
}

/** Where the date and the time of day are neighbours. */
function joiningSql(fields: Inferred[], date: Inferred | undefined): string | undefined {
  if (!date || date.field.format?.startsWith('epoch') || date.values.some(({ length }) => length > 10))
    return undefined;
  const clock = fields[fields.indexOf(date) + 1];
  const isClock = clock?.field.type === 'string' && clock.values.length === date.values.length;
  if (!isClock || !clock.values.every((value) => /^[012]?\d:\d\d(:\d\d)?$/.test(value))) return undefined;
  const [day, time] = [date, clock].map(({ field }) => identifier(field.name));
  return `select * replace (${day} + ${time}::interval as ${day}) from input`;
}

function sumsOf(fields: Inferred[]): string[] {
  const numeric = fields.flatMap(({ field }) => (isNumeric(field) && !saysIdentifier(field.name) ? [field.name] : []));
  const named = numeric.filter(saysMeasure);
  return (named.length > 0 ? named : numeric).slice(0, MOST_SUMS);
}

function tableOf(
  fields: Inferred[],
  key: string | undefined,
  time: string | undefined,
  sums: string[],
): Draft['table'] {
  const taken = new Set(fields.map(({ field }) => field.name.toLowerCase()));
  const sum = (column: string): Measure => ({ name: column, function: 'sum', column });
  return {
    key: [key ?? fieldName('source', 0, taken)],
    time: time === undefined ? undefined : { column: time, interval: '1h' },
    measures: [{ ...COUNT, name: fieldName(COUNT.name, 0, taken) }, ...sums.filter((name) => name !== key).map(sum)],
  };
}

export async function draftOf(sample: Sample): Promise<Draft> {
  if (ownFields(sample.format)) return draftOfOwnFields(sample);
  const { layout, records, rejects } = sample;
  const columns = records.length > 0 ? columnsOf(sample) : [];
  if (columns.length === 0) {
    const why = rejects[0] ? `Line ${rejects[0].line}: ${rejects[0].reason}` : 'Give a file that has some.';
    throw new HeadraceError('unreadable-input', `There is no record to learn from. ${why}`);
  }
  const { nullValues, decimalSeparator, fields: inferred } = await inferFields(columns);
  const known = layout?.type === 'delimited' ? knownLayout(columns, inferred) : undefined;
  const isHeaderless = layout?.type === 'delimited' && !layout.header;
  const fields = known?.fields ?? inferred;
  for (const { field, values } of isHeaderless ? fields : [])
    if (values.length < records.length && !known) field.required = false;
  const format: Format = {
    ...sample.format,
    ...(isHeaderless && { separator: layout.separator, header: false }),
    ...(nullValues.length > 0 && { nullValues }),
    ...(decimalSeparator && { decimalSeparator }),
  };
  const time = eventTimeOf(fields, records.length);
  const [eventTime, key] = [known?.eventTime ?? time?.field.name, known?.key ?? keyOf(fields, records.length)];
  const table = tableOf(fields, key, eventTime, known?.sums ?? sumsOf(fields));
  const joined = joiningSql(fields, time);
  const sql =
    key === undefined
      ? (joined ?? 'select * from input').replace(/ from input$/, `, 'input' as ${table.key[0]} from input`)
      : joined;
  return { title: known?.title ?? `Records of the ${format.type} format`, format, fields, eventTime, key, sql, table };
}
