/** All that a job's stateful steps remember of one partition, after the entries before `position`. */
import { Clock, type SavedClock } from './clock.ts';
import { KeyedState, type SavedStage } from './keyed-state.ts';
import type { Stage } from './stage.ts';

/** The part of a saved state that is not in its lines. */
export interface StateHeader {
  clock: SavedClock;
  stages: SavedStage[];
}

export class PartitionState {
  /** The next offset to take in. NaN while a batch is half taken in, and for good if that fails. */
  position: number;
  readonly clock: Clock;
  readonly stages: KeyedState[];

  constructor(stages: readonly Pick<Stage, 'operator'>[], position: number, header?: StateHeader) {
    this.position = position;
    this.clock = new Clock(header?.clock);
    this.stages = stages.map(({ operator }, at) => new KeyedState(operator, header?.stages[at]));
  }

  /** An estimate of its memory. */
  get bytes(): number {
    return this.stages.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** The lines that all of it takes. */
  get size(): number {
    return this.stages.reduce((sum, { size }) => sum + size, 0);
  }

  /** That of the step that is furthest behind. Undefined until time has started. */
  get watermark(): number | undefined {
    const least = Math.min(...this.stages.map(({ watermark }) => watermark));
    return least === -Infinity ? undefined : least;
  }

  header(): StateHeader {
    return { clock: this.clock.save(), stages: this.stages.map((stage) => stage.header()) };
  }

  /** All of it, or what has changed since the last call, as texts of about `length` that can be loaded in any order. */
  *save(isWhole: boolean, length: number): Generator<{ text: string; lines: number }> {
    for (const [number, stage] of this.stages.entries()) {
      let [lines, held] = [[] as string[], 0];
      const text = (): { text: string; lines: number } => ({
        text: `${number}\n${lines.join('\n')}`,
        lines: lines.length,
      });
      for (const line of stage.save(isWhole)) {
        lines.push(line);
        if ((held += line.length) < length) continue;
        yield text();
        [lines, held] = [[], 0];
      }
      if (lines.length > 0) yield text();
    }
  }

  /** Takes the texts of each save in turn. `loaded` must follow the last. */
  load(text: string): void {
    const lines = text.split('\n');
    const stage = this.stages[Number(lines[0])]!;
    for (let at = 1; at < lines.length; at++) stage.load(lines[at]!);
  }

  loaded(): void {
    for (const stage of this.stages) stage.loaded();
  }
}
