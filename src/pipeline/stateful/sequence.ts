/**
 * Runs a pattern's sequence as a regular expression over rows, with all its alternatives side by side in the order of
 * preference (Pike's machine). That gives the match which backtracking would find, and looks at each row once.
 *
 * A row is known by its mask, which has a bit for each element whose condition holds.
 */
import type { Pattern, PatternElement } from '../../crds/stateful-steps.ts';

type Instruction =
  /** Takes a row into the match. */
  | { kind: 'take'; element: number }
  /** Passes over a row, unless it has one of the `forbidden` bits. */
  | { kind: 'skip'; forbidden: number }
  /** Goes on at both, and prefers the first. */
  | { kind: 'fork'; targets: number[] }
  /** A match, if no row with one of these bits comes before the time limit. */
  | { kind: 'await'; forbidden: number }
  | { kind: 'match' };

export type Program = Instruction[];

/** The rows of a match so far, last first. `row` counts from the attempt's first. */
export interface Taken {
  row: number;
  element: number;
  before: Taken | undefined;
}

interface Thread {
  at: number;
  taken: Taken | undefined;
}

export function repeatsOf({ times, min, max }: PatternElement): { min: number; max: number } {
  if (min === undefined && max === undefined) return { min: times ?? 1, max: times ?? 1 };
  return { min: min ?? 1, max: max ?? Infinity };
}

export function compileSequence({ sequence, succession = 'strict' }: Pattern): Program {
  const program: Program = [];
  const fork = (...targets: number[]): number[] => (program.push({ kind: 'fork', targets }), targets);
  /** Passes over as few rows as it can. */
  const gap = (forbidden: number): void => {
    const start = program.length;
    fork(start + 3, start + 1);
    program.push({ kind: 'skip', forbidden });
    fork(start);
  };
  sequence.forEach((element, index) => {
    const forbidden = 1 << index;
    if (element.absent)
      return index === sequence.length - 1 ? program.push({ kind: 'await', forbidden }) : gap(forbidden);
    const take = (count: number): void => {
      const hasGapAlready = count === 0 && (index === 0 || sequence[index - 1]!.absent);
      if ((element.succession ?? succession) === 'relaxed' && !hasGapAlready) gap(0);
      program.push({ kind: 'take', element: index });
    };
    const { min, max } = repeatsOf(element);
    for (let count = 0; count < min; count++) take(count);
    const exits: number[][] = [];
    for (let count = min; count < (max === Infinity ? min + 1 : max); count++) {
      const start = program.length;
      exits.push(fork(start + 1));
      take(count);
      if (max === Infinity) fork(start);
    }
    for (const targets of exits) targets.push(program.length);
  });
  program.push({ kind: 'match' });
  return program;
}

/** The search for a match that starts at one row. */
export class Attempt {
  /** The rows that it has been given. */
  rows = 0;
  private readonly program: Program;
  private threads: Thread[] = [{ at: 0, taken: undefined }];
  /** The best match so far. Every thread that is left would give a better one. */
  private best: Taken | undefined;

  constructor(program: Program) {
    this.program = program;
  }

  /** Whether no further row can change the result. */
  get isDecided(): boolean {
    return this.threads.length === 0;
  }

  /** The match, once it is decided or its time has run out. */
  get result(): Taken | undefined {
    return this.threads.find(({ at }) => this.program[at]!.kind === 'await')?.taken ?? this.best;
  }

  give(mask: number): void {
    const former = this.threads;
    const seen = new Set<number>();
    const row = this.rows++;
    this.threads = [];
    for (const { at, taken } of former) {
      const instruction = this.program[at]!;
      let hasMatched = false;
      if (instruction.kind === 'take') {
        const { element } = instruction;
        if (mask & (1 << element)) hasMatched = this.follow(at + 1, { row, element, before: taken }, seen);
      } else if ('forbidden' in instruction && !(mask & instruction.forbidden)) {
        hasMatched = this.follow(instruction.kind === 'skip' ? at + 1 : at, taken, seen);
      }
      if (hasMatched) return;
    }
  }

  /** Adds the threads that can be reached without a row. True if one is a match, which outranks all that follow. */
  private follow(at: number, taken: Taken | undefined, seen: Set<number>): boolean {
    if (seen.has(at)) return false;
    seen.add(at);
    const instruction = this.program[at]!;
    if (instruction.kind === 'fork') return instruction.targets.some((target) => this.follow(target, taken, seen));
    if (instruction.kind === 'match') this.best = taken;
    else this.threads.push({ at, taken });
    return instruction.kind === 'match';
  }
}
