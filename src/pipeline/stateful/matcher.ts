/**
 * Finds one key's matches, leftmost first. It keeps the rows from the earliest that may still start a match, and runs one
 * attempt from there. When that is decided, the next starts over the rows that are left. So the rows are all its state.
 *
 * A row's line is its columns and its mask. A match's is the columns of its last row, its id, its start, and its events.
 */
import { createHash } from 'node:crypto';
import type { Pattern } from '../../crds/stateful-steps.ts';
import { Attempt, compileSequence, repeatsOf, type Program, type Taken } from './sequence.ts';
import { detached, micros, STRING_BYTES, type Emit, type Operator, type StepRow } from './stage.ts';

type Event = [time: number, mask: number, offset: number, arrived: number, columns: string];

interface Search {
  events: Event[];
  /** When the last match started, and how many before it started then too. */
  last?: [start: number, repeats: number];
  /** These follow from the events. `counts` are those of each element. */
  attempt?: Attempt;
  counts: number[];
  bytes: number;
}

const EVENT_BYTES = 120 + STRING_BYTES;
const SEARCH_BYTES = 400;
/** Among more rows than this, no attempt is run while an element has too few, so that a busy key stays cheap. */
const FEW_EVENTS = 64;
const ID_DIGITS = 32;

export class Matcher implements Operator<Search> {
  readonly isOrdered = true;
  private readonly program: Program;
  private readonly within: number;
  private readonly names: string[];
  private readonly needed: number[];
  private readonly overlaps: boolean;

  constructor(pattern: Pattern) {
    this.program = compileSequence(pattern);
    this.within = micros(pattern.within);
    this.names = pattern.sequence.map(({ name }) => name);
    this.needed = pattern.sequence.map((element) => (element.absent ? 0 : repeatsOf(element).min));
    this.overlaps = pattern.afterMatch === 'skipToNext';
  }

  accept(held: Search | undefined, { time, key, line, offset, arrived }: StepRow, emit: Emit): Search | undefined {
    const cut = line.indexOf('\t');
    const mask = Number(line.slice(cut + 1));
    // A row that starts nothing, or the second in a row that meets no condition, changes no match.
    const last = held?.events.at(-1);
    if (last ? mask === 0 && last[1] === 0 : !(mask & 1)) return held;
    const search = held ?? this.searchOf([]);
    this.append(search, [time, mask, offset, arrived, mask === 0 ? '' : detached(line.slice(0, cut))]);
    this.run(search, key, emit);
    return search;
  }

  /** Without events, it stays only while another match could start at the time of the last. */
  deadline({ events: [first], last }: Search): number {
    return first ? first[0] + this.within : (last?.[0] ?? -Infinity) + 1;
  }

  expire(search: Search, key: string, emit: Emit): Search | undefined {
    if (search.events.length > 0) {
      this.conclude(search, this.hasEnough(search) ? this.attempt(search).result : undefined, key, emit);
      this.run(search, key, emit);
    }
    return search.events.length > 0 ? search : undefined;
  }

  bytes({ bytes }: Search): number {
    return bytes;
  }

  save({ events, last }: Search): string {
    return JSON.stringify({ events, last });
  }

  load(text: string): Search {
    const { events, last } = JSON.parse(text) as Search;
    return Object.assign(this.searchOf(events), { last });
  }

  private searchOf(events: Event[]): Search {
    const search = {
      events: [],
      counts: this.names.map(() => 0),
      bytes: SEARCH_BYTES,
      attempt: undefined,
      last: undefined,
    };
    for (const event of events) this.append(search, event);
    return search;
  }

  private append(search: Search, event: Event): void {
    search.events.push(event);
    this.tally(search, event, 1);
  }

  private tally(search: Search, [, mask, , , columns]: Event, sign: number): void {
    search.bytes += sign * (EVENT_BYTES + columns.length);
    for (let element = 0; mask >> element > 0; element++) search.counts[element]! += sign * ((mask >> element) & 1);
  }

  private hasEnough({ counts }: Search): boolean {
    return this.needed.every((needed, element) => counts[element]! >= needed);
  }

  /** The attempt from the first event, taken as far as the events go. */
  private attempt(search: Search): Attempt {
    const attempt = (search.attempt ??= new Attempt(this.program));
    while (!attempt.isDecided && attempt.rows < search.events.length) attempt.give(search.events[attempt.rows]![1]);
    return attempt;
  }

  private run(search: Search, key: string, emit: Emit): void {
    while (search.events.length > 0) {
      const canMatch = this.hasEnough(search);
      if (!canMatch && search.events.length > FEW_EVENTS) return;
      const attempt = this.attempt(search);
      if (attempt.isDecided) this.conclude(search, attempt.result, key, emit);
      else {
        // Most keys never come near a match, and their attempts would take more memory than their events.
        if (!canMatch) search.attempt = undefined;
        return;
      }
    }
  }

  /** Ends the attempt from the first event, and drops the events that can start no other. */
  private conclude(search: Search, match: Taken | undefined, key: string, emit: Emit): void {
    const { events } = search;
    if (match) this.emitMatch(search, match, key, emit);
    let next = match && !this.overlaps ? match.row + 1 : 1;
    while (next < events.length && !(events[next]![1] & 1)) next++;
    for (const event of events.splice(0, next)) this.tally(search, event, -1);
    search.attempt = undefined;
  }

  /** The id depends on no offset and no other column, so it outlasts a change of logic and a reload of the data. */
  private emitMatch(search: Search, match: Taken, key: string, emit: Emit): void {
    const { events, last } = search;
    const [start] = events[0]!;
    search.last = [start, last?.[0] === start ? last[1] + 1 : 0];
    const id = createHash('sha256')
      .update(JSON.stringify([this.names, key, ...search.last]))
      .digest('hex');
    const listed: string[] = [];
    let arrived = Infinity;
    for (let taken: Taken | undefined = match; taken; taken = taken.before) {
      const event = events[taken.row]!;
      listed.push(`${event[4].slice(0, -1)},"${this.names[taken.element]}"]`);
      arrived = Math.min(arrived, event[3]);
    }
    const [, , offset, , columns] = events[match.row]!;
    emit([columns, id.slice(0, ID_DIGITS), start, `[${listed.reverse().join()}]`].join('\t'), offset, arrived);
  }
}
