/** The serve role: answers for every table of its namespace, and expires and folds the rows of its own. */
import { HeadraceError } from '../../pipeline/errors.ts';
import { sendJson, type Route } from '../http/route.ts';
import { foldIfDue } from '../batch/folding.ts';
import { sqlRoute } from '../history/sql-route.ts';
import { pause } from '../retry.ts';
import type { Worker, WorkerContext } from '../worker.ts';
import { listDeadLetters } from './dead-letter-list.ts';
import { checkParameters } from '../query/parameters.ts';
import { readPipelineStatus } from './pipeline-status.ts';
import { readFormat, sendPage } from '../query/render.ts';
import { sweep } from './retention.ts';
import { TableReader } from './table-reader.ts';
import { viewRoutes } from './view-routes.ts';

const SWEEP_MILLIS = 60_000;

function routesOf(context: WorkerContext): Route[] {
  const reader = new TableReader(context);
  const reading = (path: string, handle: Route['handle']): Route => ({ method: 'GET', path, access: 'read', handle });
  return [
    ...viewRoutes(context.store),
    sqlRoute(context),
    reading('/v1/tables/{name}/rows', async ({ name, query, response, signal }) => {
      const format = readFormat(query);
      const answer = await reader.query(name, query, signal);
      sendPage(response, format, answer, { columns: answer.columns, view: answer.view });
    }),
    reading('/v1/sources/{name}/dead-letters', async ({ name, query, response }) => {
      sendPage(response, readFormat(query), await listDeadLetters(context.store, name, query));
    }),
    reading('/v1/pipeline', async ({ query, response }) => {
      checkParameters(query, []);
      sendJson(response, 200, JSON.stringify(await readPipelineStatus(context)));
    }),
  ];
}

export function createServeWorker(context: WorkerContext, tables: string[]): Worker {
  return {
    routes: routesOf(context),
    async run(signal) {
      for (const since = Date.now(); !signal.aborted; await pause(SWEEP_MILLIS, signal)) {
        for (const table of tables) {
          try {
            await sweep(context.store, table, Date.now());
            await foldIfDue(context, table, { since, now: Date.now() }, signal);
          } catch (error) {
            if (!(error instanceof HeadraceError)) throw error;
            context.logger.warn({ table, code: error.code }, `The table was not tidied: ${error.message}`);
          }
        }
      }
    },
  };
}
