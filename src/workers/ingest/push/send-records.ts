/** The client's side of an upload: it reads a file as the source would, and posts it in bounded requests, in order. */
import { setTimeout as delay } from 'node:timers/promises';
import { HeadraceError, messageOf } from '../../../pipeline/errors.ts';
import { gather } from '../formats/gathering.ts';
import { readForSource } from '../formats/read-records.ts';
import type { Batch, Bytes } from '../formats/reader.ts';
import { CHUNK_BYTES, MAX_ORIGIN_LENGTH } from '../limits.ts';
import type { SourceDescription } from './routes.ts';
import { encodeUpload, UPLOAD_TYPE } from './upload.ts';

export type Requester = (path: string, init: RequestInit) => Promise<Response>;

export interface Sending {
  source: string;
  /** What dead letters will call the file. */
  origin: string;
  /** How many records at the start an earlier try has sent. */
  skip: number;
}

export interface Sent {
  records: number;
  /** Those among them that are no whole records, and so will be dead letters. */
  faults: number;
}

/** How long one request is repeated while the server says that it wrote nothing and may take it later. */
const PATIENCE_MILLIS = 120_000;
const LONGEST_WAIT_MILLIS = 10_000;

interface Refusal {
  status: number;
  code: string;
  detail: string;
}

async function refusalOf(response: Response): Promise<Refusal> {
  const problem = (await response.json().catch(() => undefined)) as Partial<Refusal> | null | undefined;
  const { status } = response;
  const advice = status === 401 || status === 403 ? ' Put it in HEADRACE_TOKEN.' : '';
  const detail = `${problem?.detail ?? `The server answered ${status}.`}${advice}`;
  return { status, code: problem?.code ?? 'refused', detail };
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

/** Only what was surely not written is sent again, since anything else could count twice. */
async function post(request: Requester, path: string, { layout, records }: Batch): Promise<Refusal | undefined> {
  const init = { method: 'POST', headers: { 'content-type': UPLOAD_TYPE }, body: encodeUpload(layout, records) };
  for (const deadline = performance.now() + PATIENCE_MILLIS; ;) {
    const response = await request(path, init);
    if (response.ok) return void (await response.body?.cancel());
    const refusal = await refusalOf(response);
    if ((refusal.status !== 429 && refusal.code !== 'topic-missing') || performance.now() > deadline) return refusal;
    const asked = Number(response.headers.get('retry-after') ?? 1) * 1000;
    await delay(Math.min(LONGEST_WAIT_MILLIS, Number.isNaN(asked) ? 1000 : asked) * (1 + Math.random() / 2));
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
  for await (const { layout, records } of batches) {
    yield { layout, records: count > 0 ? records.slice(count) : records };
    count -= records.length;
  }
}

/** An error that it throws once records may have been sent says how far it got. */
export async function sendRecords(request: Requester, input: Bytes, { source, origin, skip }: Sending): Promise<Sent> {
  const base = `/v1/sources/${encodeURIComponent(source)}`;
  const path = `${base}/records?${new URLSearchParams({ origin: origin.slice(-MAX_ORIGIN_LENGTH) }).toString()}`;
  const description = await describeSource(request, base);
  const sent: Sent = { records: 0, faults: 0 };
  let unsure: Batch | undefined;
  try {
    for await (const batch of gather(skipping(readForSource(input, description), skip), CHUNK_BYTES)) {
      unsure = batch;
      const refusal = await post(request, path, batch);
      if (!refusal || isSurelyUnwritten(refusal)) unsure = undefined;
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
