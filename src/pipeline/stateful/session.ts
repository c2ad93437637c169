/** Gives a row for each run of a key's rows without a gap. Measures are the tables' own, and so are exact. */
import type { Session, SessionMeasure } from '../../crds/stateful-steps.ts';
import type { Partial, ValueType } from '../measures/measure.ts';
import { MEASURES } from '../measures/measures.ts';
import { identifier } from '../sql/quote.ts';
import type { Check } from '../sql/table-rows.ts';
import { storedSql, type Stored } from '../values.ts';
import {
  checkUnused,
  columnAt,
  keyedParts,
  micros,
  STRING_BYTES,
  unpacked,
  unpackedList,
  type Operator,
  type Provenance,
  type SqlColumn,
  type Stage,
  type StepInput,
} from './stage.ts';

const [START, END] = ['sessionStart', 'sessionEnd'];

interface OpenSession extends Provenance {
  start: number;
  end: number;
  /** The texts of the columns in `by`. */
  by: Stored[];
  partials: (Partial | null)[];
}

interface Accumulator {
  /** SQL for the text that a row gives it. */
  text: string;
  checks: Check[];
  add(held: Partial | null, value: string): Partial;
  finish(held: Partial | null): Stored;
  /** SQL for its result, which is at `index` of the texts. */
  result(index: number): string;
}

function resultSql({ type, scale }: ValueType, index: number): string {
  const text = `__texts[${index + 1}]`;
  if (type === 'timestamp') return `make_timestamp(${text}::bigint)`;
  const types = { integer: 'hugeint', decimal: `decimal(38, ${scale})`, float: 'double', boolean: 'boolean' };
  return type === 'string' || type === 'json' ? text : `${text}::${types[type]}`;
}

function accumulator({ function: name, column: given }: SessionMeasure, at: number, input: SqlColumn[]): Accumulator {
  const path = ['measures', at, 'column'];
  if (name === 'first' || name === 'last') {
    const column = columnAt(input, given!, path);
    return {
      text: `${identifier(column.name)}::varchar`,
      checks: [],
      add: (held, value) => (name === 'first' ? (held ?? value) : value),
      finish: (held) => held as Stored,
      result: (index) => unpacked(column, index),
    };
  }
  const kind = MEASURES[name];
  const column = given === undefined ? undefined : columnAt(input, given, path, kind.accepts);
  const type = kind.resultType(column ?? { type: 'integer' });
  const partialOf = (value: string): Partial => (name === 'count' ? '1' : name === 'avg' ? [value, '1'] : value);
  const isFloat = column?.type === 'float' && name !== 'count';
  return {
    text: column ? storedSql(column) : "''",
    checks: isFloat
      ? [[`not isfinite(${identifier(column.name)})`, `column ${column.name} is not a finite number.`]]
      : [],
    add: (held, value) => (held === null ? partialOf(value) : kind.merge(held, partialOf(value), type)),
    finish: (held) => kind.finish(held, type),
    result: (index) => resultSql(type, index),
  };
}

function sessionOperator(step: Session, width: number, accumulators: Accumulator[]): Operator<OpenSession> {
  const gap = micros(step.gap);
  const longest = step.maxDuration === undefined ? Infinity : micros(step.maxDuration);
  return {
    isOrdered: true,
    accept(open, { time, line, offset, arrived }) {
      const texts = JSON.parse(line) as Stored[];
      const session = open ?? { start: time, end: time, offset, arrived, by: texts.slice(0, width), partials: [] };
      session.end = time;
      session.offset = offset;
      session.arrived = Math.min(session.arrived, arrived);
      accumulators.forEach((measure, at) => {
        const [held = null, value = null] = [session.partials[at], texts[width + at]];
        session.partials[at] = value === null ? held : measure.add(held, value);
      });
      return session;
    },
    deadline: ({ start, end }) => Math.min(end + gap, start + longest),
    expire(session, _, emit) {
      const results = accumulators.map((measure, at) => measure.finish(session.partials[at] ?? null));
      emit(
        JSON.stringify([...session.by, String(session.start), String(session.end), ...results]),
        session.offset,
        session.arrived,
      );
      return undefined;
    },
    bytes: ({ by, partials }) =>
      [...by, ...partials].reduce<number>((sum, text) => sum + STRING_BYTES + (text?.length ?? 0), 200),
    save: (session) => JSON.stringify(session),
    load: (text) => JSON.parse(text) as OpenSession,
  };
}

export function planSession(step: Session, input: StepInput): Stage[] {
  const { measures = [] } = step;
  const parts = keyedParts(step, input);
  const { by, time } = parts;
  const emitted = [...by.map(({ name }) => name), START, END];
  by.forEach(({ name }, at) => checkUnused(name, [START, END, time.name], ['by', at]));
  measures.forEach(({ name }, at) => {
    checkUnused(name, [...emitted, time.name], ['measures', at, 'name']);
    emitted.push(name);
  });
  const accumulators = measures.map((measure, at) => accumulator(measure, at, input.columns));
  const texts = [...by.map(({ name }) => `${identifier(name)}::varchar`), ...accumulators.map(({ text }) => text)];
  const [start, end] = [0, 1].map((at) => resultSql({ type: 'timestamp' }, by.length + at));
  const isOwnName = [START, END].some((name) => name.toLowerCase() === time.name.toLowerCase());
  const output = [
    unpackedList(by),
    ...(isOwnName ? [] : [`${end} as ${identifier(time.name)}`]),
    `${start} as ${START}, ${end} as ${END}`,
    ...accumulators.map((measure, at) => `${measure.result(by.length + 2 + at)} as ${identifier(measures[at]!.name)}`),
  ];
  return [
    {
      ...parts,
      delay: micros(step.gap),
      operator: sessionOperator(step, by.length, accumulators),
      checks: accumulators.flatMap(({ checks }) => checks),
      line: `json_array(${texts.join(', ')})`,
      emitted,
      output: output.join(', '),
    },
  ];
}
