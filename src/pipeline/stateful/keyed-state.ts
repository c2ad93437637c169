/**
 * One stage's state in one partition: the rows that wait for their order, and what its operator remembers of each key.
 *
 * Rows pass in the order of their time and then of their arrival, and keys expire in the order of their deadline and then
 * of their text. So the output depends on neither the batches nor on when the state was saved and loaded.
 *
 * It is saved as lines, whose cells are joined by tabs:
 *
 *   w time number offset arrived key line    a waiting row, which counts until the watermark reaches its time
 *   k key state                              a key's state, which replaces an earlier one
 *   x key                                    a key that is gone
 */
import { Heap } from './heap.ts';
import { detached, STRING_BYTES, type Emit, type Operator, type StepRow } from './stage.ts';
import { blankRow, WaitingRows, type NumberedRow } from './waiting-rows.ts';

interface Entry {
  key: string;
  state: unknown;
  /** Its place among the timers. The real deadline may have moved on since. */
  wakesAt: number;
  isSaved: boolean;
  hasChanged: boolean;
}

export interface SavedStage {
  watermark: number | null;
  numbered: number;
}

const ENTRY_BYTES = 130 + STRING_BYTES;

/** The first `count` cells, and then the rest of the line as one. */
function cellsOf(line: string, count: number): string[] {
  const cells: string[] = [];
  let start = 0;
  for (let end; cells.length < count && (end = line.indexOf('\t', start)) >= 0; start = end + 1) {
    cells.push(line.slice(start, end));
  }
  cells.push(line.slice(start));
  return cells;
}

export class KeyedState {
  /** A row before it is late. Every row up to it has passed, and every deadline up to it. */
  watermark: number;
  private entryBytes = 0;
  private readonly operator: Operator<unknown>;
  private readonly entries = new Map<string, Entry>();
  private readonly waiting = new WaitingRows();
  private readonly row = blankRow();
  private readonly timers = new Heap<Entry>(
    (a, b) => a.wakesAt < b.wakesAt || (a.wakesAt === b.wakesAt && a.key < b.key),
  );
  private numbered: number;
  private numberedWhenSaved: number;
  /** The saved keys that have expired since. */
  private gone: string[] = [];

  constructor(operator: Operator<unknown>, { watermark, numbered }: SavedStage = { watermark: null, numbered: 0 }) {
    this.operator = operator;
    this.watermark = watermark ?? -Infinity;
    this.numbered = this.numberedWhenSaved = numbered;
  }

  /** An estimate of its memory. */
  get bytes(): number {
    return this.entryBytes + this.waiting.bytes;
  }

  /** The lines that all of it takes. */
  get size(): number {
    return this.entries.size + this.waiting.count;
  }

  /** The row must not be late. The object may be used again afterwards. */
  offer(row: NumberedRow, emit: Emit): void {
    if (!this.operator.isOrdered) return this.accept(row, emit);
    row.number = this.numbered++;
    this.waiting.add(row);
  }

  advance(to: number, emit: Emit): void {
    const watermark = (this.watermark = Math.max(this.watermark, to));
    const { waiting, timers, row } = this;
    for (;;) {
      const time = waiting.firstTime;
      const entry = timers.first;
      if (entry && entry.wakesAt <= watermark && entry.wakesAt <= time) this.wake(entry, emit);
      else if (time > watermark) return;
      else {
        waiting.take(row);
        this.accept(row, emit);
      }
    }
  }

  header(): SavedStage {
    return { watermark: this.watermark === -Infinity ? null : this.watermark, numbered: this.numbered };
  }

  /** All of it, or what has changed since the last call. A key is in one line at most. */
  *save(isWhole: boolean): Generator<string> {
    for (const key of isWhole ? [] : this.gone) if (!this.entries.has(key)) yield `x\t${key}`;
    this.gone = [];
    for (const entry of this.entries.values()) {
      if (isWhole || entry.hasChanged) yield `k\t${entry.key}\t${this.operator.save(entry.state)}`;
      entry.isSaved = true;
      entry.hasChanged = false;
    }
    for (let index = 0; index < this.waiting.count; index++) {
      this.waiting.read(index, this.row);
      const { time, number, offset, arrived, key, line } = this.row;
      if (isWhole || number >= this.numberedWhenSaved)
        yield `w\t${time}\t${number}\t${offset}\t${arrived}\t${key}\t${line}`;
    }
    this.numberedWhenSaved = this.numbered;
  }

  /** Takes the lines of each save in turn. `loaded` must follow the last. */
  load(text: string): void {
    if (text[0] === 'w') {
      if (parseInt(text.slice(2), 10) <= this.watermark) return;
      const [, time, number, offset, arrived, key, line] = cellsOf(detached(text), 6);
      return this.waiting.add({
        time: +time!,
        key: key!,
        line: line!,
        offset: +offset!,
        arrived: +arrived!,
        number: +number!,
      });
    }
    const [, key, saved] = cellsOf(text, 2);
    const former = this.entries.get(key!);
    if (former) this.remove(former);
    if (saved === undefined) return;
    const entry = this.add(key!, this.operator.load(saved));
    entry.isSaved = true;
    entry.hasChanged = false;
  }

  loaded(): void {
    for (const entry of this.entries.values()) this.timers.push(entry);
  }

  private add(key: string, state: unknown): Entry {
    const entry = {
      key: detached(key),
      state,
      wakesAt: this.operator.deadline(state),
      isSaved: false,
      hasChanged: true,
    };
    this.entries.set(entry.key, entry);
    this.entryBytes += ENTRY_BYTES + key.length + this.operator.bytes(state);
    return entry;
  }

  private remove({ key, state }: Entry): void {
    this.entries.delete(key);
    this.entryBytes -= ENTRY_BYTES + key.length + this.operator.bytes(state);
  }

  private accept(row: StepRow, emit: Emit): void {
    const { operator } = this;
    const entry = this.entries.get(row.key);
    if (!entry) {
      const state = operator.accept(undefined, row, emit);
      if (state !== undefined) this.timers.push(this.add(row.key, state));
      return;
    }
    this.entryBytes -= operator.bytes(entry.state);
    entry.state = operator.accept(entry.state, row, emit);
    entry.hasChanged = true;
    this.entryBytes += operator.bytes(entry.state);
  }

  private wake(entry: Entry, emit: Emit): void {
    const { operator } = this;
    this.timers.dropFirst();
    if (operator.deadline(entry.state) <= entry.wakesAt) {
      const before = operator.bytes(entry.state);
      const left = operator.expire(entry.state, entry.key, emit);
      if (left !== undefined) entry.state = left;
      this.entryBytes += operator.bytes(entry.state) - before;
      if (left === undefined) {
        if (entry.isSaved) this.gone.push(entry.key);
        return this.remove(entry);
      }
      entry.hasChanged = true;
    }
    entry.wakesAt = operator.deadline(entry.state);
    this.timers.push(entry);
  }
}
