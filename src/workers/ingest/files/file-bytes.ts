/** Gets files' bytes from their store: through dropped connections, and for small files ahead of their turn. */
import { hasCode } from '../../../pipeline/errors.ts';
import { backoffMillis, pause } from '../../retry.ts';
import type { Bytes } from '../formats/reader.ts';
import type { IngestMeters } from '../ingest-meters.ts';
import { refused, type FileStore } from './file-store.ts';
import type { Sighting } from './listing.ts';

export interface Fetching {
  store: FileStore;
  meters: IngestMeters;
  signal: AbortSignal;
}

/** Failures in a row that brought no byte. */
const MOST_FAILURES = 5;
const SMALL_BYTES = 1024 * 1024;
const AHEAD = { files: 16, bytes: 4 * SMALL_BYTES };

/** Goes on from where a connection broke, so that a large file gets through a link that never lasts for all of it. */
async function* bytesOf(file: Sighting, { store, meters, signal }: Fetching): Bytes {
  for (let position = 0, failures = 1; ; failures++) {
    try {
      for await (const chunk of store.read(file, position, signal)) {
        position += chunk.length;
        failures = 0;
        yield chunk;
      }
      return;
    } catch (error) {
      if (!hasCode(error, 'server-unreachable') || signal.aborted) throw error;
      meters.interruption();
      // If the server still answers about the file, the trouble is with this file, which must not hold up the others.
      if (failures >= MOST_FAILURES) throw await store.look(file).then(() => refused(error));
      await pause(backoffMillis(failures), signal);
    }
  }
}

async function wholeOf(file: Sighting, fetching: Fetching): Promise<Buffer[]> {
  const chunks: Buffer[] = [];
  for await (const chunk of bytesOf(file, fetching)) chunks.push(chunk);
  return chunks;
}

async function* replay(chunks: Promise<Buffer[]>): Bytes {
  yield* await chunks;
}

/** Gives each file in turn, with a way to read it from its start any number of times. */
export function* withBytes(files: Sighting[], fetching: Fetching): Iterable<[Sighting, () => Bytes]> {
  const fetched = new Map<Sighting, Promise<Buffer[]>>();
  let [next, bytes] = [0, 0];
  for (const [index, file] of files.entries()) {
    for (; next < Math.min(files.length, index + AHEAD.files) && bytes < AHEAD.bytes; next++) {
      const coming = files[next]!;
      if (coming.problem || coming.size > SMALL_BYTES) continue;
      bytes += coming.size;
      // Its failure is met in its turn, and must not count as unhandled until then.
      fetched
        .set(coming, wholeOf(coming, fetching))
        .get(coming)!
        .catch(() => undefined);
    }
    const chunks = fetched.get(file);
    if (fetched.delete(file)) bytes -= file.size;
    yield [file, () => (chunks ? replay(chunks) : bytesOf(file, fetching))];
  }
}
