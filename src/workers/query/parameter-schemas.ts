/** The parameters of the serving routes. Requests are checked against these, and the OpenAPI document is made of them. */
import { Type, type TSchema } from '@sinclair/typebox';
import { DURATION_PATTERN } from '../../crds/vocabulary.ts';
import { DEFAULT_PAGE_ROWS, MAX_PAGE_ROWS, MAX_TOP } from './limits.ts';

export const FORMATS = ['json', 'jsonl', 'csv'] as const;
const ACROSS = ['avg', 'min', 'max'] as const;
export type Across = (typeof ACROSS)[number];

export interface Parameter {
  schema: TSchema;
  description: string;
  /** Ends the sentence `"VALUE" is not …`. */
  expected: string;
}

/** In a URL an unescaped plus becomes a space, so a space may stand for the sign of an offset. */
export const TIME_PATTERN = String.raw`^(\d{4}-\d\d-\d\d)(?:[Tt ](\d\d:\d\d)(?::(\d\d)(?:\.(\d+))?)?([Zz]|[-+ ]\d\d:\d\d)?)?$`;
export const A_TIME = 'a time such as 2026-03-01 or 2026-03-01T14:30:00Z';

function time(description: string): Parameter {
  return { schema: Type.String({ pattern: TIME_PATTERN }), description, expected: A_TIME };
}

function choice(values: readonly string[], description: string): Parameter {
  const schema = Type.Union(values.map((value) => Type.Literal(value)));
  return { schema, description, expected: `one of ${values.join(', ')}` };
}

function text(expected: string, description: string): Parameter {
  return { schema: Type.String({ minLength: 1 }), description, expected };
}

export const PARAMETERS = {
  from: time("The first time to include. Without an offset, it is in the table's zone."),
  to: time('The first time to leave out.'),
  groupBy: text('a list of columns, or none', 'Columns separated by commas, or none. The default is the whole key.'),
  interval: {
    schema: Type.Union([Type.Literal('all'), Type.String({ pattern: DURATION_PATTERN })]),
    description: "A multiple of the table's interval, or all. The default is the table's, or all with a window.",
    expected: 'all, or a duration such as 5m, 1h or 1d',
  },
  window: {
    schema: Type.String({ pattern: DURATION_PATTERN }),
    description: 'Only the stretch of this length that ends now, or at to. With an interval, one for each interval.',
    expected: 'a duration such as 10m, 1h or 7d',
  },
  top: {
    schema: Type.Integer({ minimum: 1, maximum: MAX_TOP }),
    description: 'Keeps this many rows of each interval, ranked by orderBy.',
    expected: `a whole number from 1 to ${MAX_TOP}`,
  },
  across: choice(ACROSS, "Works the measures out for each key, and then combines the keys' results in this way."),
  orderBy: text('a list of columns', 'Columns separated by commas. A leading - puts the largest first.'),
  asOf: time('Counts only the records that had arrived by this time.'),
  limit: {
    schema: Type.Integer({ minimum: 1, maximum: MAX_PAGE_ROWS, default: DEFAULT_PAGE_ROWS }),
    description: 'The most rows in a page.',
    expected: `a whole number from 1 to ${MAX_PAGE_ROWS}. Follow next for more rows`,
  },
  number: {
    schema: Type.Integer({ minimum: 1 }),
    description: 'The number with which an erasure was answered. The default is the latest.',
    expected: 'a whole number from 1 up',
  },
  cursor: text('the next of a page', 'The next of the page before, with the other parameters unchanged.'),
  format: choice(FORMATS, 'The form of the answer, json by default.'),
} satisfies Record<string, Parameter>;

export type ParameterName = keyof typeof PARAMETERS;

/** Starts the name of a filter, which ends with that of a column. */
export const WHERE = 'where.';

const SELECTING = ['from', 'to', 'groupBy', 'interval', 'window', 'top', 'across', 'orderBy'] as const;

export const PAGING_PARAMETERS: ParameterName[] = ['limit', 'cursor', 'format'];
export const ROWS_PARAMETERS: ParameterName[] = [...SELECTING, 'asOf', ...PAGING_PARAMETERS];
export const WATCH_PARAMETERS: ParameterName[] = [...SELECTING, 'limit'];
export const SQL_PARAMETERS: ParameterName[] = ['format', 'asOf'];
