/** The call records of telephone systems, whose columns are known. */
import type { Field, FieldType } from '../../crds/source-format.ts';
import type { Inferred } from './infer-fields.ts';
import type { SampleColumn } from './sample.ts';

export interface KnownLayout {
  title: string;
  fields: Inferred[];
  eventTime: string;
  key: string;
  sums: string[];
}

interface Headerless extends Omit<KnownLayout, 'fields'> {
  /** In their order. Those from `optional` on are written only where a setting asks for them. */
  names: string[];
  optional: number;
  /** What the values of these columns look like. */
  signs: Record<string, RegExp>;
}

const TIME = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/;
const WHOLE = /^\d+$/;
const CAUSE = /^[A-Z][A-Z _]+$/;
const TYPES: [RegExp, FieldType][] = [
  [/^(start|answer|end)(_stamp)?$/, 'timestamp'],
  [/^(duration|billsec|sequence)$/, 'integer'],
];

const ASTERISK = {
  eventTime: 'start',
  key: 'src',
  sums: ['duration', 'billsec'],
  signs: { start: TIME, end: TIME, duration: WHOLE, billsec: WHOLE, disposition: CAUSE },
};
const ASTERISK_CALL = 'channel dstchannel lastapp lastdata start answer end duration billsec disposition amaflags';

const HEADERLESS: Headerless[] = [
  {
    ...ASTERISK,
    title: "Asterisk's call records (cdr_csv)",
    names: `accountcode src dst dcontext clid ${ASTERISK_CALL} uniqueid userfield peeraccount linkedid sequence`.split(
      ' ',
    ),
    optional: 16,
  },
  {
    ...ASTERISK,
    title: "Asterisk's call records (cdr_custom)",
    names: `clid src dst dcontext ${ASTERISK_CALL} accountcode uniqueid userfield sequence`.split(' '),
    optional: 16,
  },
  {
    title: "FreeSWITCH's call records (mod_cdr_csv)",
    names:
      `caller_id_name caller_id_number destination_number context start_stamp answer_stamp end_stamp duration billsec
      hangup_cause uuid bleg_uuid accountcode read_codec write_codec`.split(/\s+/),
    optional: 12,
    eventTime: 'start_stamp',
    key: 'caller_id_number',
    sums: ['duration', 'billsec'],
    signs: { start_stamp: TIME, end_stamp: TIME, duration: WHOLE, billsec: WHOLE, hangup_cause: CAUSE },
  },
];

function fits({ names, optional, signs }: Headerless, columns: SampleColumn[]): boolean {
  const matches = ([name, sign]: [string, RegExp]): boolean => {
    const { values } = columns[names.indexOf(name)]!;
    return values.filter((value) => sign.test(value)).length * 2 > values.length;
  };
  return (
    columns.length >= optional &&
    columns.every(({ label }) => label === undefined) &&
    Object.entries(signs).every(matches)
  );
}

/** A file with some but not all of the optional columns does not say which they are, beyond the first two. */
function headerlessFields({ names, optional }: Headerless, columns: SampleColumn[]): Inferred[] {
  const sure = columns.length >= names.length ? names.length : optional + 2;
  return columns.map(({ values }, index) => {
    const name = (index < sure ? names[index] : undefined) ?? `column${index}`;
    const type = TYPES.find(([pattern]) => pattern.test(name))?.[1] ?? 'string';
    return { field: { name, index, type, ...(index >= optional && { required: false }) }, values };
  });
}

/** Times are seconds since 1970. Many other columns are packed numbers, or are empty in most calls. */
function ciscoField({ field: { name, from, index }, values }: Inferred): Inferred {
  const place = { name, from, index };
  if (name === 'dateTimeConnect') {
    return {
      field: { ...place, type: 'integer' },
      values,
      comment: 'Seconds since 1970, or 0 if it was never answered.',
    };
  }
  const typing: Pick<Field, 'type' | 'format'> = name.startsWith('dateTime')
    ? { type: 'timestamp', format: 'epochSeconds' }
    : { type: /^(duration|cdrRecordType)$|Cause_value$/.test(name) ? 'integer' : 'string' };
  return { field: { ...place, ...typing }, values };
}

export function knownLayout(columns: SampleColumn[], inferred: Inferred[]): KnownLayout | undefined {
  const names = inferred.map(({ field }) => field.name);
  if (['dateTimeOrigination', 'callingPartyNumber', 'duration'].every((name) => names.includes(name))) {
    const title = "Cisco Unified Communications Manager's call records";
    const fields = inferred.map(ciscoField);
    return { title, fields, eventTime: 'dateTimeOrigination', key: 'callingPartyNumber', sums: ['duration'] };
  }
  const layout = HEADERLESS.find((candidate) => fits(candidate, columns));
  return layout && { ...layout, fields: headerlessFields(layout, columns) };
}
