/** POST /v1/sql: one SELECT, in which each source is a table. */
import { HeadraceError } from '../../pipeline/errors.ts';
import { parseBody, SqlBody } from '../http/bodies.ts';
import { readText } from '../http/body-text.ts';
import type { Route } from '../http/route.ts';
import { SQL_PARAMETERS } from '../query/parameter-schemas.ts';
import { badQuery, checkParameters } from '../query/parameters.ts';
import { readTime } from '../query/query-values.ts';
import { readFormat, sendPage } from '../query/render.ts';
import type { WorkerContext } from '../worker.ts';
import { COMPLETE_SINCE_HEADER } from './sql-header.ts';
import { SQL_LIMITS, type SqlLimits } from './limits.ts';
import { answerSql } from './sql-query.ts';

const USAGE = 'Send the SQL as the body, or as {"sql": "..."}.';

/** No SQL starts with a brace, so the content type, which curl sets wrongly, is not needed. */
function sqlIn(body: string): string {
  if (!body.trimStart().startsWith('{')) return body;
  const parsed = parseBody(SqlBody, body);
  if (parsed) return parsed.sql;
  throw new HeadraceError('bad-body', `The body is not a JSON object whose only property is the text sql. ${USAGE}`);
}

export function sqlRoute(context: WorkerContext, given: Partial<SqlLimits> = {}): Route {
  const limits = { ...SQL_LIMITS, ...given };
  let running = 0;
  return {
    method: 'POST',
    path: '/v1/sql',
    access: 'read',
    async handle({ request, response, query, signal }) {
      checkParameters(query, SQL_PARAMETERS);
      const format = readFormat(query);
      const asOf = query.get('asOf');
      const arrivedBy = asOf === null ? undefined : Number(readTime(asOf, 'asOf') / 1000n);
      const sql = sqlIn(await readText(request, { mostBytes: limits.textBytes, what: 'The SQL', usage: USAGE }));
      if (sql.trim() === '') throw badQuery(`There is no SQL. ${USAGE}`);
      if (sql.includes('\0')) throw badQuery('The SQL holds a NUL character. Write it as chr(0).');
      if (running >= limits.atOnce) {
        const message = `This server is already running its most SQL queries, ${limits.atOnce}. Try again shortly.`;
        throw new HeadraceError('overloaded', message, { retriable: true });
      }
      running++;
      const { columns, rows, ...answer } = await answerSql(context, { sql, arrivedBy }, limits, signal).finally(
        () => running--,
      );
      const completeSince = answer.completeSince === 0 ? null : new Date(answer.completeSince).toISOString();
      if (completeSince !== null) response.setHeader(COMPLETE_SINCE_HEADER, completeSince);
      sendPage(
        response,
        format,
        { names: columns.map(({ name }) => name), rows, next: null },
        { columns, completeSince },
      );
    },
  };
}
