/** The steps that remember. docs/steps.md gives their semantics. */
import { Type, type Static, type TArray, type TOptional, type TString } from '@sinclair/typebox';
import { Choice, ColumnName, Duration, rules } from './vocabulary.ts';

export const DEFAULT_LATENESS = '1m';
export const DEFAULT_EXPIRY = '7d';
export const MOST_REPEATS = 1000;

const SUCCESSIONS = ['strict', 'relaxed'] as const;
export const SESSION_FUNCTIONS = ['count', 'sum', 'min', 'max', 'avg', 'first', 'last'] as const;

interface KeyedFields {
  by: TArray<TString>;
  time: TOptional<TString>;
  lateness: TOptional<TString>;
}

function keyedFields(by: string, lateness = DEFAULT_LATENESS): KeyedFields {
  return {
    by: Type.Array(ColumnName('A column.'), {
      description: `${by} They must include the source's key.`,
      minItems: 1,
      maxItems: 16,
    }),
    time: Type.Optional(ColumnName("The timestamp column of a row's time. The default is the source's eventTime.")),
    lateness: Type.Optional(
      Duration({
        description: `How far a row may lag behind its partition. A later one is a dead letter. The default is ${lateness}.`,
      }),
    ),
  };
}

export const Dedupe = Type.Object(
  {
    ...keyedFields('The columns that identify a row.', 'within'),
    within: Duration({
      description: 'A row is a repeat if its time is less than this from that of one that was kept.',
    }),
  },
  { description: 'Drops repeats. The first to arrive passes at once.' },
);

const Counter = Type.Object(
  {
    column: ColumnName('An integer or decimal column that only rises, until it wraps or its device restarts.'),
    max: Type.Optional(
      Type.Integer({
        description: 'The highest value, after which it wraps to zero. Without max or bits, every fall is a restart.',
        minimum: 1,
        maximum: Number.MAX_SAFE_INTEGER,
      }),
    ),
    bits: Type.Optional(
      Type.Integer({ description: 'Gives max as a width, such as 32 or 64.', minimum: 2, maximum: 64 }),
    ),
    maxRate: Type.Optional(
      Type.Integer({
        description:
          'The most that it can rise in a second. A fall is a wrap if that rate explains it. By default, it is a wrap ' +
          'if the amount would be less than half the range.',
        minimum: 1,
        maximum: Number.MAX_SAFE_INTEGER,
      }),
    ),
  },
  {
    description: 'A cumulative counter.',
    ...rules(
      { rule: '!(has(self.max) && has(self.bits))', message: 'give a counter either max or bits, not both' },
      { rule: '!has(self.maxRate) || has(self.max) || has(self.bits)', message: 'maxRate needs max or bits' },
    ),
  },
);

export const Delta = Type.Object(
  {
    ...keyedFields('The columns that identify a device.'),
    counters: Type.Optional(
      Type.Array(Counter, { description: 'Each becomes its rise since the row before.', minItems: 1, maxItems: 128 }),
    ),
    rates: Type.Optional(
      Type.Array(ColumnName('A number column.'), {
        description: 'Columns that hold an amount a second since the row before. Each becomes the amount.',
        minItems: 1,
        maxItems: 128,
      }),
    ),
    uptime: Type.Optional(
      ColumnName("A column with the seconds since the device started, which tells a restart from a counter's wrap."),
    ),
    expiry: Type.Optional(
      Duration({ description: `A device that is silent this long is forgotten. The default is ${DEFAULT_EXPIRY}.` }),
    ),
  },
  {
    description: 'Turns cumulative counters and rates into amounts.',
    ...rules(
      { rule: 'has(self.counters) || has(self.rates)', message: 'delta needs counters or rates' },
      { rule: '!has(self.uptime) || has(self.counters)', message: 'uptime is only for counters' },
    ),
  },
);

const Element = Type.Object(
  {
    name: ColumnName('What the events of a match call a row that stood here.'),
    where: Type.String({
      description: 'A SQL condition on the row. previous.COLUMN is a column of the row before it with the same by.',
      minLength: 1,
      maxLength: 4096,
    }),
    times: Type.Optional(
      Type.Integer({ description: 'Exactly this many rows. The default is 1.', minimum: 1, maximum: MOST_REPEATS }),
    ),
    min: Type.Optional(
      Type.Integer({
        description: 'At least this many rows, and as many more as there are, up to max.',
        minimum: 0,
        maximum: MOST_REPEATS,
      }),
    ),
    max: Type.Optional(Type.Integer({ description: 'At most this many rows.', minimum: 1, maximum: MOST_REPEATS })),
    succession: Type.Optional(Choice(SUCCESSIONS, { description: "Replaces the pattern's succession for its rows." })),
    absent: Type.Optional(
      Type.Boolean({
        description: 'True means that no such row may come before the next element, or, at the end, within the limit.',
      }),
    ),
  },
  {
    description: 'One element of a sequence.',
    ...rules(
      { rule: '!has(self.times) || !(has(self.min) || has(self.max))', message: 'give either times, or min and max' },
      { rule: '!has(self.min) || !has(self.max) || self.min <= self.max', message: 'min cannot be above max' },
    ),
  },
);

export const Pattern = Type.Object(
  {
    ...keyedFields('The columns whose rows are searched together.'),
    sequence: Type.Array(Element, { description: 'What must happen, in order.', minItems: 1, maxItems: 16 }),
    within: Duration({ description: 'All rows of a match are less than this after its first.' }),
    succession: Type.Optional(
      Choice(SUCCESSIONS, {
        description: 'strict, the default, allows no other row between those of a match. relaxed skips other rows.',
      }),
    ),
    afterMatch: Type.Optional(
      Choice(['skipPastLast', 'skipToNext'], {
        description: 'Where the search goes on: past the last row of a match, which is the default, or past its first.',
      }),
    ),
  },
  { description: "Finds sequences of rows, as SQL's MATCH_RECOGNIZE does, and gives a row for each match." },
);

const SessionMeasure = Type.Object(
  {
    name: ColumnName('The name of the column that it gives.'),
    function: Choice(SESSION_FUNCTIONS, { description: 'Empty values are left out.' }),
    column: Type.Optional(ColumnName('The column to measure. count without one counts rows.')),
  },
  {
    description: "A value over a session's rows.",
    ...rules({
      rule: "has(self.column) || self.__function__ == 'count'",
      message: 'only count works without a column',
    }),
  },
);

export const Session = Type.Object(
  {
    ...keyedFields('The columns whose rows form sessions.'),
    gap: Duration({ description: 'A session closes when no row follows its last in less than this.' }),
    maxDuration: Type.Optional(Duration({ description: 'A session also closes this long after its first row.' })),
    measures: Type.Optional(Type.Array(SessionMeasure, { description: 'What to work out.', maxItems: 64 })),
  },
  { description: 'Gives a row for each run of rows without a gap.' },
);

export type Dedupe = Static<typeof Dedupe>;
export type Delta = Static<typeof Delta>;
export type Counter = Static<typeof Counter>;
export type Pattern = Static<typeof Pattern>;
export type PatternElement = Static<typeof Element>;
export type Session = Static<typeof Session>;
export type SessionMeasure = Static<typeof SessionMeasure>;
