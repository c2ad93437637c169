/**
 * Sets a file, read from its start, against what the log already has of it, and lets through only what is new.
 *
 * With the same beginning it resumes. With another first record it throws `new-file`, to be read again from nothing.
 * Otherwise it throws `altered-file`, since no choice is right: either some records count twice, or some are lost.
 */
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { Batch, RawRecord } from '../formats/reader.ts';
import type { Place } from './progress.ts';
import { hashOf, RunningHash } from './running-hash.ts';

/** Why a record cannot be cut into the source's fields, if that is so. */
export type FieldCheck = (record: Buffer) => string | undefined;

const GROWN =
  'This line had no line end when the file was first read, and has grown since. Its shorter form was taken as the ' +
  'record, so this one is not. Write files under a temporary name, or raise files.settle.';

function altered(how: string): HeadraceError {
  const advice = 'Put the former content back, or deliver only the new records under another name.';
  return new HeadraceError('altered-file', `The file begins as it did when it was read, but ${how}. ${advice}`);
}

const shortened = (): HeadraceError => altered('now has fewer records');

export class Resumption {
  readonly #before: Place | undefined;
  readonly #hash = new RunningHash();
  #first: Place['first'];
  #tail: Place['tail'];
  /** The former tail, until the record in its place has come. */
  #awaitedTail: Place['tail'];

  constructor(before: Place | undefined) {
    this.#before = before;
    this.#first = before?.first;
    this.#awaitedTail = before?.tail;
  }

  admit({ header, records }: Batch, check: FieldCheck): RawRecord[] {
    if (header) this.#header(header);
    const fresh: RawRecord[] = [];
    for (const record of records) {
      if (this.#isCatchingUp()) {
        if (record.open && record.fault) throw shortened();
        this.#verify(record.bytes);
        continue;
      }
      const former = this.#awaitedTail;
      const admitted = former ? this.#inPlaceOf(former, record, check) : record;
      // A last line that lacks fields is marked here, so that it is known not to count if the rest of it comes later.
      const lack = admitted?.open && !admitted.fault ? check(admitted.bytes) : undefined;
      if (admitted) fresh.push(lack ? { ...admitted, fault: `The file ends within this line: ${lack}` } : admitted);
      this.#note(record, (former?.counted ?? false) || (!!admitted && !admitted.fault && !lack));
    }
    return fresh;
  }

  /** How far the file is in the log, once all that was admitted has been committed. */
  place(): Place | undefined {
    if (this.#isCatchingUp() || this.#awaitedTail) return this.#before;
    if (this.#hash.count === 0 && !this.#tail) return undefined;
    return {
      committed: this.#hash.prefix(),
      ...(this.#first && { first: this.#first }),
      ...(this.#tail && { tail: this.#tail }),
    };
  }

  /** A file that was emptied is not altered. It keeps its place, in case the same records are written to it again. */
  end(): void {
    if (this.#isCatchingUp() && this.#hash.count >= (this.#before?.first?.count ?? Infinity)) throw shortened();
  }

  #isCatchingUp(): boolean {
    return this.#hash.count < (this.#before?.committed.count ?? 0);
  }

  #header(header: Buffer): void {
    if (this.#isCatchingUp()) return this.#verify(header);
    if (this.#awaitedTail) throw this.#difference();
    this.#hash.add(header);
  }

  #verify(bytes: Buffer): void {
    this.#hash.add(bytes);
    const { first, committed } = this.#before!;
    const count = this.#hash.count;
    if (count === first?.count && this.#hash.prefix().hash !== first.hash) throw new HeadraceError('new-file', '');
    if (count === committed.count && this.#hash.prefix().hash !== committed.hash) throw this.#difference();
  }

  #difference(): HeadraceError {
    return this.#before?.first ? altered('later records differ') : new HeadraceError('new-file', '');
  }

  #inPlaceOf(tail: NonNullable<Place['tail']>, record: RawRecord, check: FieldCheck): RawRecord | undefined {
    this.#awaitedTail = undefined;
    const continues = hashOf(record.bytes.subarray(0, tail.length)) === tail.hash;
    const isSame = continues && record.bytes.length === tail.length;
    if (!tail.counted) return isSame && (record.fault ?? check(record.bytes)) ? undefined : record;
    if (continues) return isSame ? undefined : { ...record, fault: GROWN };
    throw record.open && record.fault ? shortened() : this.#difference();
  }

  #note({ bytes, open, fault }: RawRecord, counted: boolean): void {
    if (open) {
      this.#tail = { length: bytes.length, hash: hashOf(bytes), counted };
      return;
    }
    this.#hash.add(bytes);
    if (!fault) this.#first ??= this.#hash.prefix();
  }
}
