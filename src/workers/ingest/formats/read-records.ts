/** The way from a stream of bytes to raw records, whatever the source. */
import { isDeepStrictEqual } from 'node:util';
import type { Format } from '../../../crds/source-format.ts';
import { hasCode, HeadraceError, messageOf } from '../../../pipeline/errors.ts';
import { layoutFault } from '../../../pipeline/formats/formats.ts';
import type { Layout } from '../../../pipeline/layout.ts';
import type { Decoding } from '../../../pipeline/plan.ts';
import type { Guard } from './compression.ts';
import { membersOf } from './packing/members.ts';
import { BREAK_ADVICE, breakAt, type Batch, type Bytes, type RawRecord, type Reading } from './reader.ts';
import { detectType, READERS, refuseOtherFormat } from './readers.ts';

type Batches = AsyncIterable<Batch, void>;

const NO_LAYOUT: Layout = { type: 'json' };

/** The whole archive is there, so what a member lacks will not come later, and the next member is read. */
function closed({ open, isBreak, ...record }: RawRecord): RawRecord {
  if (!open || !isBreak) return record;
  return {
    ...record,
    fault: record.fault!.replace(BREAK_ADVICE, ' The rest of it was not read.'),
  };
}

/** A member's last record waits until the archive has shown that the member is whole. */
async function* eachMember(members: ReturnType<typeof membersOf>, read: (input: Bytes) => Batches): Batches {
  let ending: Batch | undefined;
  let [member, count, line]: [string | undefined, number, number] = [undefined, 0, 0];
  try {
    for await (const { name, input } of members) {
      if (name === undefined) return yield* read(input);
      if (ending) yield { ...ending, records: ending.records.map(closed) };
      [ending, member, line] = [undefined, name, 0];
      count++;
      try {
        for await (const { header, records, ...batch } of read(input)) {
          line = records.at(-1)?.line ?? line;
          if (records.at(-1)?.open) ending = { layout: batch.layout, member, records: records.splice(-1) };
          // A file's progress has room for one header.
          yield { ...batch, records, member, ...(count === 1 && header && { header }) };
        }
      } catch (error) {
        if (!hasCode(error, 'unreadable-input') && !hasCode(error, 'damaged-input')) throw error;
        const fault = `${messageOf(error)} To leave this member out, set format.members.`;
        ending = { layout: NO_LAYOUT, member, records: [{ bytes: Buffer.alloc(0), line: line + 1, fault }] };
      }
    }
    if (ending) yield { ...ending, records: ending.records.map(closed) };
  } catch (error) {
    if (!hasCode(error, 'damaged-input')) throw error;
    if (count === 0) throw new HeadraceError('unreadable-input', error.message);
    const [last] = ending?.records ?? [];
    yield { layout: NO_LAYOUT, member, records: [breakAt(last?.line ?? line + 1, error.message, last?.bytes)] };
  }
}

async function* readAs(type: Format['type'], whole: Bytes, reading: Reading): Batches {
  yield* READERS[type].read(await refuseOtherFormat(whole, reading.format), reading);
}

/** Throws `unreadable-input` for an input that cannot be cut into records at all. */
export function readRecords(packed: Bytes, reading: Reading, guard?: Guard): Batches {
  return eachMember(membersOf(packed, reading.format, guard), (input) => readAs(reading.format.type, input, reading));
}

/** As `readRecords`, with no fields. Each member's format is detected, unless the settings give it. */
export function readAnyRecords(
  packed: Bytes,
  settings: Partial<Format>,
  onFormat: (type: Format['type']) => void,
): Batches {
  return eachMember(membersOf(packed, settings), async function* (whole) {
    const { type, input } = settings.type ? { type: settings.type, input: whole } : await detectType(whole);
    onFormat(type);
    yield* readAs(type, input, { format: { ...settings, type }, fields: [] });
  });
}

/** The last layout that each source was found able to read, since the check costs as much as a small file's records. */
const fitting = new WeakMap<Decoding, Layout>();

export function checkLayout(decoding: Decoding, layout: Layout): void {
  if (isDeepStrictEqual(fitting.get(decoding), layout)) return;
  const fault = layoutFault(decoding, layout);
  if (fault !== undefined) throw new HeadraceError('unreadable-input', `No record can be read: ${fault}`);
  fitting.set(decoding, layout);
}

async function* checked(batches: Batches, decoding: Decoding): Batches {
  let isChecked = false;
  for await (const batch of batches) {
    const [first] = batch.records;
    if (!isChecked && (first || batch.header)) {
      // Damage that comes before the first record says more than the header that is missing for it.
      if (!batch.header && first?.open && first.fault && first.bytes.length === 0) {
        throw new HeadraceError('unreadable-input', first.fault);
      }
      checkLayout(decoding, batch.layout);
      isChecked = true;
    }
    yield batch;
  }
}

/** As `readRecords`, and it also refuses an input from which the source's fields cannot be had. */
export function readForSource(packed: Bytes, decoding: Decoding, guard?: Guard): Batches {
  const { format } = decoding;
  return eachMember(membersOf(packed, format, guard), (input) =>
    checked(readAs(format.type, input, decoding), decoding),
  );
}
