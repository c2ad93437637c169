import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, test } from 'vitest';
import { fields, measures } from '../../../../test/support/oracle.ts';
import { openPipeline, simple } from '../../../../test/support/pipeline.ts';
import { serveRoutes } from '../../../../test/support/serving.ts';
import { tokenGuard } from '../../http/guards.ts';
import { createIngestWorker } from '../../ingest/worker.ts';
import { createServeWorker } from '../worker.ts';

const RECORD = JSON.stringify({ k: 'a', t: '2026-01-01T00:00:00Z' });
const NAMES = { sources: 'events', tables: 'table', views: 'table' };
const BODIES = {
  sendRecords: RECORD,
  runSql: '{"sql": "select k from events"}',
  erase: '{"key": "b", "fields": ["k"]}',
};

async function start() {
  const alerts = [{ name: 'many', measure: 'c', window: '1h', above: 0 }];
  const table = { key: ['k'], time: { column: 't', interval: '1h' }, measures, alerts };
  const pipeline = await openPipeline(simple({ fields, table }));
  const workers = [
    createIngestWorker(pipeline, [{ plan: pipeline.plans.sources[0] }]),
    createServeWorker(pipeline, []),
  ];
  const routes = workers.flatMap((worker) => worker.routes);
  const { url } = await serveRoutes(routes, tokenGuard({ ingest: 'ingest', read: 'read', admin: 'admin' }));
  const document = await (await fetch(`${url}/openapi.json`)).json();
  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ path, method: method.toUpperCase(), ...operation })),
  );
  const ajv = new Ajv2020({ strict: false, formats: { 'date-time': /^\d{4}-\d\d-\d\dT[\d:.]+Z$/ } });
  /** Checks the answer against the document, and gives its status and content. */
  const call = async ({ path, method, operationId, tags, responses }, query = {}, token = tags[0]) => {
    const target = `${url}${path.replace('{name}', NAMES[path.split('/')[2]])}?${new URLSearchParams(query)}`;
    const response = await fetch(target, {
      method,
      body: BODIES[operationId],
      headers: { authorization: `Bearer ${token}` },
    });
    const type = response.headers.get('content-type').split(';')[0];
    const { schema } = (responses[response.status] ?? responses.default).content[type];
    const body = /[/+]json$/.test(type) ? await response.json() : await response.text();
    const isValid = ajv.validate({ ...schema, components: document.components }, body);
    expect(isValid, `${operationId}: ${ajv.errorsText()}`).toBe(true);
    return { status: response.status, body };
  };
  return { pipeline, routes, document, operations, ajv, call };
}

test('the document is valid OpenAPI, and lists each route of the servers with its token', async () => {
  const { routes, document, operations } = await start();
  expect(await new Validator().validate(document)).toEqual({ valid: true });
  const served = routes.filter(({ access }) => access !== 'open').map((it) => `${it.method} ${it.path} ${it.access}`);
  expect(operations.map(({ method, path, tags }) => `${method} ${path} ${tags}`).sort()).toEqual(served.sort());
});

test('every route answers as the document says, with its token and without', async () => {
  const { pipeline, operations, call } = await start();
  await pipeline.process([RECORD, 'not JSON']);
  await pipeline.archiveAll();
  await pipeline.runBatch();
  for (const operation of operations) {
    const [status] = Object.keys(operation.responses).map(Number);
    expect((await call(operation)).status, operation.operationId).toBe(status === 101 ? 426 : status);
    expect((await call(operation, {}, 'wrong')).status).toBe(401);
  }
  const { body } = await call(operations.find(({ operationId }) => operationId === 'readPipeline'));
  expect(body.views[0].events).toMatchObject([
    { active: 2, run: { generation: 2, error: null } },
    { active: null, run: null },
  ]);
});

test('a value is refused for its form exactly when the document refuses it', async () => {
  const { operations, ajv, call } = await start();
  const rows = operations.find(({ operationId }) => operationId === 'readRows');
  const values = ['', '0', '7', '10001', '100001', '1h', '1 h', 'all', 'avg', 'csv', 'jsonl', '2026-01-01', 'c'];
  for (const { name, schema } of rows.parameters.filter((it) => it.in === 'query' && !it.explode)) {
    for (const value of values) {
      const isValid = ajv.validate(schema, schema.type === 'integer' && /^\d+$/.test(value) ? Number(value) : value);
      const { status, body } = await call(rows, { [name]: value });
      expect(status === 400 && body.detail.startsWith(`${name}: "${value}" is not `), `${name}=${value}`).toBe(
        !isValid,
      );
    }
  }
});
