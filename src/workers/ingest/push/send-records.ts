/** The client's side of an upload: it reads a file as the source would, and posts it in bounded requests, in order. */
import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { hasCode, HeadraceError, messageOf } from '../../../pipeline/errors.ts';
import { backoffMillis } from '../../retry.ts';
import { gather } from '../formats/gathering.ts';
import { readForSource } from '../formats/read-records.ts';
import { originOf, type Batch, type Bytes } from '../formats/reader.ts';
import { CHUNK_BYTES, MAX_ORIGIN_LENGTH } from '../limits.ts';
import type { Pace } from './replay.ts';
import type { SourceDescription } from './routes.ts';
import { encodeUpload, UPLOAD_TYPE } from './upload.ts';

export type Requester = (path: string, init: RequestInit) => Promise<Response>;

export interface Sending {
  source: string;
  /** What dead letters will call the file. */
  origin: string;
  /** How many records at the start an earlier try has sent. */
  skip: number;
  /** Left out, the records go as fast as they are taken. */
  pace?: Pace;
  patienceMillis?: number;
  onRetry?(reason: string): void;
}

export interface Sent {
  records: number;
  /** Those among them that are no whole records, and so will be dead letters. */
  faults: number;
}

/** How long one request is repeated while the server is busy or away. */
const PATIENCE_MILLIS = 120_000;
const LONGEST_WAIT_MILLIS = 10_000;
const NO_ANSWER = 599;
const PASSING = [429, 502, 503, 504, NO_ANSWER];

interface Refusal {
  status: number;
  code: string;
  detail: string;
  waitMillis?: number;
}

type Failure = Refusal & { isUnsure: boolean };

async function refusalOf(response: Response): Promise<Refusal> {
  const problem = (await response.json().catch(() => undefined)) as Partial<Refusal> | null | undefined;
  const { status } = response;
  const advice = status === 401 || status === 403 ? ' Put it in HEADRACE_TOKEN.' : '';
  const detail = `${problem?.detail ?? `The server answered ${status}.`}${advice}`;
  return {
    status,
    code: problem?.code ?? 'refused',
    detail,
    waitMillis: Number(response.headers.get('retry-after')) * 1000 || 0,
  };
}

function isSurelyUnwritten({ status, code }: Refusal): boolean {
  return status < 500 || code === 'topic-missing';
}

async function describeSource(request: Requester, path: string): Promise<SourceDescription> {
  const response = await request(path, { method: 'GET' });
  if (response.ok) return (await response.json()) as SourceDescription;
  const { code, detail } = await refusalOf(response);
  throw new HeadraceError(code, detail);
}

/** Undefined when the log has the records. */
async function attempt(request: Requester, path: string, init: RequestInit): Promise<Refusal | undefined> {
  try {
    const response = await request(path, init);
    return response.ok ? void (await response.body?.cancel()) : await refusalOf(response);
  } catch (error) {
    if (!hasCode(error, 'unreachable')) throw error;
    return { status: NO_ANSWER, code: error.code, detail: error.message };
  }
}

/** The key makes it safe to repeat a request whose outcome is not known. */
async function post(request: Requester, path: string, batch: Batch, sending: Sending): Promise<Failure | undefined> {
  const headers = { 'content-type': UPLOAD_TYPE, 'idempotency-key': randomUUID() };
  const init = { method: 'POST', headers, body: encodeUpload(batch.layout, batch.records) };
  const deadline = performance.now() + (sending.patienceMillis ?? PATIENCE_MILLIS);
  for (let failures = 0, isUnsure = false; ; failures++) {
    const refusal = await attempt(request, path, init);
    if (!refusal) return undefined;
    isUnsure ||= !isSurelyUnwritten(refusal);
    if (!PASSING.includes(refusal.status) || performance.now() >= deadline) return { ...refusal, isUnsure };
    if (failures === 0 && refusal.status !== 429) sending.onRetry?.(refusal.detail);
    await delay(Math.max(backoffMillis(failures), Math.min(LONGEST_WAIT_MILLIS, refusal.waitMillis ?? 0)));
  }
}

function howFar(done: number, unsure: Batch | undefined): string {
  const resume = done > 0 ? ` To go on from there, add --skip ${done}.` : '';
  const sure = done > 0 ? `The first ${done} records are in the log.` : 'No record is known to be in the log.';
  if (!unsure) return done > 0 ? `${sure} No later one is.${resume}` : 'Nothing was sent.';
  const { records } = unsure;
  const lines = `lines ${records[0]?.line} to ${records.at(-1)?.line}`;
  return `${sure} The next ${records.length} (${lines}) may or may not be, so sending them again may count some twice.${resume}`;
}

async function* skipping(batches: AsyncIterable<Batch>, count: number): AsyncIterable<Batch> {
  for await (const batch of batches) {
    yield count > 0 ? { ...batch, records: batch.records.slice(count) } : batch;
    count -= batch.records.length;
  }
}

/** An error that it throws once records may have been sent says how far it got. */
export async function sendRecords(request: Requester, input: Bytes, sending: Sending): Promise<Sent> {
  const { source, origin, skip, pace } = sending;
  const base = `/v1/sources/${encodeURIComponent(source)}`;
  const description = await describeSource(request, base);
  const sent: Sent = { records: 0, faults: 0 };
  let batches = gather(skipping(readForSource(input, description), skip), CHUNK_BYTES);
  if (pace) batches = (await import('./replay.ts')).paced(batches, description, pace);
  let unsure: Batch | undefined;
  try {
    for await (const batch of batches) {
      unsure = batch;
      const query = new URLSearchParams({ origin: originOf(origin, batch).slice(-MAX_ORIGIN_LENGTH) });
      const refusal = await post(request, `${base}/records?${query.toString()}`, batch, sending);
      if (!refusal?.isUnsure) unsure = undefined;
      if (refusal) throw new HeadraceError(refusal.code, refusal.detail);
      sent.records += batch.records.length;
      sent.faults += batch.records.filter(({ fault }) => fault !== undefined).length;
    }
  } catch (cause) {
    const code = cause instanceof HeadraceError ? cause.code : 'send-failed';
    throw new HeadraceError(code, `${messageOf(cause)}\n${howFar(skip + sent.records, unsure)}`, { cause });
  }
  return sent;
}
