/** The routes that ask for an erasure and follow it. The key comes in the body, so that no access log holds it. */
import type { Backends } from '../../backends/backends.ts';
import { readErasureStatus, requestErasure } from '../../backends/catalog/erase.ts';
import { countErasures } from '../../backends/catalog/erasures.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { ErasureBody, parseBody } from '../http/bodies.ts';
import { readText } from '../http/body-text.ts';
import { sendJson, type Route } from '../http/route.ts';
import { checkParameters } from '../query/parameters.ts';

const PATH = '/v1/sources/{name}/erasures';
const MOST_BYTES = 64 * 1024;
const USAGE = 'Send {"key": "..."}, with "fields": ["..."] if the key is not in the source\'s key field.';

function requestIn(body: string): { key: string; fields?: string[] } {
  const request = parseBody(ErasureBody, body);
  if (request) return request;
  throw new HeadraceError('bad-body', `The body is not a request for an erasure. ${USAGE}`);
}

export function erasureRoutes(backends: Backends): Route[] {
  return [
    {
      method: 'POST',
      path: PATH,
      access: 'admin',
      async handle({ name, query, request, response }) {
        checkParameters(query, []);
        const body = await readText(request, { mostBytes: MOST_BYTES, what: 'The body', usage: USAGE });
        const number = await requestErasure(backends, name, requestIn(body));
        sendJson(response, 202, JSON.stringify(await readErasureStatus(backends, name, number)));
      },
    },
    {
      method: 'GET',
      path: PATH,
      access: 'admin',
      async handle({ name, query, response }) {
        checkParameters(query, ['number']);
        const number = Number(query.get('number') ?? (await countErasures(backends.store, name)));
        sendJson(response, 200, JSON.stringify(await readErasureStatus(backends, name, number)));
      },
    },
  ];
}
