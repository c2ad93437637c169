/** The routes of the sources that take records by HTTP. */
import type { Layouts } from '../../../backends/catalog/layouts.ts';
import { recordsTopic } from '../../../backends/catalog/names.ts';
import type { Log } from '../../../backends/log/log.ts';
import { hint } from '../../../crds/problem.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { Decoding, SourcePlan } from '../../../pipeline/plan.ts';
import { describeInput } from '../../../pipeline/source-input.ts';
import { sendJson, type Exchange, type Route } from '../../http/route.ts';
import { MAX_IN_FLIGHT_BYTES, MAX_ORIGIN_LENGTH } from '../limits.ts';
import { existingTopic, LogWrites } from '../log-writes.ts';
import { Budget, type Share } from './budget.ts';
import { readBody } from './request-body.ts';

export interface IngestSource {
  plan: SourcePlan;
  /** The absolute folder of a source that reads files. */
  directory?: string;
}

/** What GET /v1/sources/{name} answers: enough for a client to read a file as the source would. */
export type SourceDescription = Decoding & { name: string };

const PARTITIONS_KEPT_MILLIS = 2000;

function originOf({ query, request }: Exchange): string {
  if (request.headers['idempotency-key'] !== undefined) {
    const message = 'Idempotency-Key is not supported yet, so a retry could count twice. Send the request without it.';
    throw new HeadraceError('bad-request', message);
  }
  const unknown = [...query.keys()].find((name) => name !== 'origin');
  if (unknown !== undefined) {
    throw new HeadraceError('bad-request', `There is no parameter "${unknown}". ${hint(unknown, ['origin'])}`);
  }
  const origin = query.get('origin') ?? 'http';
  if (origin.length > 0 && origin.length <= MAX_ORIGIN_LENGTH) return origin;
  throw new HeadraceError('bad-request', `origin must have 1 to ${MAX_ORIGIN_LENGTH} characters.`);
}

function pushSource(sources: IngestSource[], name: string): SourcePlan {
  const source = sources.find(({ plan }) => plan.name === name);
  if (!source) {
    const names = sources.map(({ plan }) => plan.name);
    throw new HeadraceError('not-found', `There is no source "${name}" on this server. ${hint(name, names)}`);
  }
  if (!source.plan.files) return source.plan;
  const folder = source.directory ?? describeInput(source.plan);
  throw new HeadraceError(
    'bad-request',
    `Source ${name} reads files, and takes none by HTTP. Put the file in ${folder}.`,
  );
}

export function pushRoutes(log: Log, layouts: Layouts, sources: IngestSource[], limit = MAX_IN_FLIGHT_BYTES): Route[] {
  const budget = new Budget(limit);
  const known = new Map<string, { partitions: number; until: number }>();

  async function partitionsOf({ name }: SourcePlan): Promise<number> {
    const kept = known.get(name);
    if (kept && performance.now() < kept.until) return kept.partitions;
    const { partitions } = await existingTopic(log, recordsTopic(name));
    known.set(name, { partitions, until: performance.now() + PARTITIONS_KEPT_MILLIS });
    return partitions;
  }

  async function accept(exchange: Exchange, share: Share): Promise<number> {
    const source = pushSource(sources, exchange.name);
    const origin = originOf(exchange);
    const body = await readBody(exchange.request, source.decoding, share);
    if (!body) return 0;
    const writes = new LogWrites(source, await partitionsOf(source));
    await layouts.save(body.layout);
    writes.add(body.records, body.layout, origin);
    // A client that has given up will send the records again.
    exchange.signal.throwIfAborted();
    await log.append(writes.writes());
    return body.records.length;
  }

  async function post(exchange: Exchange): Promise<void> {
    const share = budget.share();
    try {
      sendJson(exchange.response, 200, JSON.stringify({ accepted: await accept(exchange, share) }));
    } finally {
      share.release();
      // Many clients read no answer until they have sent all, so the rest of a refused body is thrown away.
      exchange.request.resume();
    }
  }

  function describe({ name, response }: Exchange): void {
    const description: SourceDescription = { name, ...pushSource(sources, name).decoding };
    sendJson(response, 200, JSON.stringify(description));
  }

  return [
    { method: 'POST', path: '/v1/sources/{name}/records', access: 'ingest', handle: post },
    { method: 'GET', path: '/v1/sources/{name}', access: 'ingest', handle: describe },
  ];
}
