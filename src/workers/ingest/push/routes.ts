/** The routes of the sources that take records by HTTP. */
import type { Layouts } from '../../../backends/catalog/layouts.ts';
import { hint } from '../../../crds/problem.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { Decoding, SourcePlan } from '../../../pipeline/plan.ts';
import { describeInput, inputKind } from '../../../pipeline/source-input.ts';
import { sendJson, type Exchange, type Route } from '../../http/route.ts';
import { acceptSocket } from '../../http/sockets.ts';
import type { WorkerContext } from '../../worker.ts';
import { MAX_IDEMPOTENCY_KEY_LENGTH, MAX_IN_FLIGHT_BYTES, MAX_MESSAGE_BYTES, MAX_ORIGIN_LENGTH } from '../limits.ts';
import { Budget } from './budget.ts';
import { Intake } from './intake.ts';
import { readBody } from './request-body.ts';
import { SocketIngest, type Stream } from './socket-ingest.ts';

export interface IngestSource {
  plan: SourcePlan;
  /** The absolute folder of a source that reads one. */
  directory?: string;
}

export interface PushTuning {
  inFlightBytes?: number;
  graceMillis?: number;
}

/** What GET /v1/sources/{name} answers: enough for a client to read a file as the source would. */
export type SourceDescription = Decoding & { name: string; eventTime?: string };

function badRequest(message: string): HeadraceError {
  return new HeadraceError('bad-request', message);
}

function originIn(query: URLSearchParams, otherwise: string, others: string[] = []): string {
  const known = ['origin', ...others];
  const unknown = [...query.keys()].find((name) => !known.includes(name));
  if (unknown !== undefined) throw badRequest(`There is no parameter "${unknown}". ${hint(unknown, known)}`);
  const origin = query.get('origin') ?? otherwise;
  if (origin.length > 0 && origin.length <= MAX_ORIGIN_LENGTH) return origin;
  throw badRequest(`origin must have 1 to ${MAX_ORIGIN_LENGTH} characters.`);
}

function checkedKey(name: string, key: string | undefined): string | undefined {
  if (key === undefined || (/^[ -~]+$/.test(key) && key.length <= MAX_IDEMPOTENCY_KEY_LENGTH)) return key;
  throw badRequest(`${name} must have 1 to ${MAX_IDEMPOTENCY_KEY_LENGTH} ASCII characters, such as a UUID.`);
}

/** The IETF's draft puts the key in quotes, and most clients do not. */
function keyOf({ request }: Exchange): string | undefined {
  const [key, ...more] = request.headersDistinct['idempotency-key'] ?? [];
  if (more.length > 0) throw badRequest('Give one Idempotency-Key.');
  return checkedKey('Idempotency-Key', key?.replace(/^"(.*)"$/, '$1'));
}

function streamOf({ query, request }: Exchange): Stream {
  const origin = originIn(query, 'websocket', ['session', 'from']);
  const from = query.get('from') ?? '1';
  if (!/^[1-9]\d{0,14}$/.test(from)) throw badRequest('from is the number of the first message, from 1 up.');
  if ('idempotency-key' in request.headers) throw badRequest('A WebSocket takes ?session= instead of Idempotency-Key.');
  return { origin, from: Number(from), session: checkedKey('session', query.get('session') ?? undefined) };
}

function noIntake(sources: IngestSource[], name: string): HeadraceError {
  const source = sources.find(({ plan }) => plan.name === name);
  const names = sources.map(({ plan }) => plan.name);
  if (!source)
    return new HeadraceError('not-found', `There is no source "${name}" on this server. ${hint(name, names)}`);
  const place = source.directory ?? describeInput(source.plan);
  if (source.plan.files)
    return badRequest(`Source ${name} reads files, and takes none by HTTP. Put the file in ${place}.`);
  return badRequest(`Source ${name} reads ${place}, and takes no records by HTTP.`);
}

export function pushRoutes(
  context: WorkerContext,
  layouts: Layouts,
  sources: IngestSource[],
  tuning: PushTuning = {},
): Route[] {
  const budget = new Budget(tuning.inFlightBytes ?? MAX_IN_FLIGHT_BYTES);
  const intakes = sources
    .filter(({ plan }) => inputKind(plan) === 'http')
    .map(({ plan }) => new Intake(context, layouts, plan, tuning.graceMillis));

  function intakeOf({ name }: Exchange): Intake {
    const intake = intakes.find(({ source }) => source.name === name);
    if (!intake) throw noIntake(sources, name);
    return intake;
  }

  async function post(exchange: Exchange): Promise<void> {
    const { request, response, query, signal } = exchange;
    const share = budget.share();
    try {
      const [intake, origin, key] = [intakeOf(exchange), originIn(query, 'http'), keyOf(exchange)];
      const parcel = await readBody(request, { decoding: intake.source.decoding, origin, share });
      const outcome = (await intake.write([{ parcel, key }], signal))[0]!;
      if (outcome.status === 'rejected') throw outcome.reason;
      if (outcome.value.isReplay) response.setHeader('idempotent-replayed', 'true');
      const skipped = parcel.skipped || undefined;
      sendJson(response, 200, JSON.stringify({ accepted: outcome.value.accepted, skipped }));
    } finally {
      share.release();
      // Many clients read no answer until they have sent all, so the rest of a refused body is thrown away.
      request.resume();
    }
  }

  async function stream(exchange: Exchange): Promise<void> {
    const [intake, asked] = [intakeOf(exchange), streamOf(exchange)];
    await new SocketIngest(acceptSocket(exchange, MAX_MESSAGE_BYTES), intake, budget, asked).run(exchange.signal);
  }

  function describe(exchange: Exchange): void {
    const { name, decoding, eventTime } = intakeOf(exchange).source;
    const description: SourceDescription = { name, ...decoding, eventTime };
    sendJson(exchange.response, 200, JSON.stringify(description));
  }

  return [
    { method: 'POST', path: '/v1/sources/{name}/records', access: 'ingest', handle: post },
    { method: 'GET', path: '/v1/sources/{name}/stream', access: 'ingest', handle: stream },
    { method: 'GET', path: '/v1/sources/{name}', access: 'ingest', handle: describe },
  ];
}
