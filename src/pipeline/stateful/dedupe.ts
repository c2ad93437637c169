/** Drops a row whose time is less than `within` from that of a kept row with the same key. */
import type { Dedupe } from '../../crds/stateful-steps.ts';
import { keyedParts, micros, packed, unpackedList, type Operator, type Stage, type StepInput } from './stage.ts';

/** The times of the kept rows that a row which is not late can still repeat, in order. Nearly always there is one. */
type Kept = number | number[];

function timesOf(kept: Kept): number[] {
  return typeof kept === 'number' ? [kept] : kept;
}

function keptOf(times: number[]): Kept {
  return times.length === 1 ? times[0]! : times;
}

function dedupeOperator(within: number): Operator<Kept> {
  return {
    isOrdered: false,
    accept(kept, row, emit) {
      const times = kept === undefined ? [] : timesOf(kept);
      if (times.some((time) => Math.abs(time - row.time) < within)) return kept!;
      emit(row.line, row.offset, row.arrived);
      return keptOf([...times, row.time].sort((a, b) => a - b));
    },
    // It falls when an earlier row is kept. That time then stays too long, which does no harm: what it would drop is late.
    deadline: (kept) => timesOf(kept)[0]! + within,
    expire: (kept) => (typeof kept === 'number' ? undefined : keptOf(kept.slice(1))),
    bytes: (kept) => (typeof kept === 'number' ? 16 : 48 + 8 * kept.length),
    save: (kept) => String(kept),
    load: (text) => keptOf(text.split(',').map(Number)),
  };
}

export function planDedupe(step: Dedupe, input: StepInput): Stage[] {
  const parts = keyedParts({ lateness: step.within, ...step }, input);
  return [
    {
      ...parts,
      delay: 0,
      operator: dedupeOperator(micros(step.within)),
      checks: [],
      line: packed(input.columns),
      emitted: input.columns.map(({ name }) => name),
      output: unpackedList(input.columns),
    },
  ];
}
