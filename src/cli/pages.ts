/** Prints a paged route's rows, following its cursors. */
import { InvalidArgumentError, Option } from 'commander';
import { LosslessNumber, parse, stringify } from 'lossless-json';
import { MAX_PAGE_ROWS } from '../workers/query/limits.ts';
import { NEXT_HEADER, ROWS_HEADER } from '../workers/query/render.ts';
import { get, type Client } from './client.ts';
import { formatTable, print, tell, type OutputFormat } from './output.ts';

export interface Listing {
  path: string;
  parameters: URLSearchParams;
  limit: number | undefined;
  output: OutputFormat;
  /** Picks and shortens what the table format shows of a row. */
  brief?: (row: Record<string, unknown>) => Record<string, unknown>;
}

type Look = Pick<Listing, 'output' | 'brief'>;

export function limitOption(): Option {
  return new Option('--limit <n>', 'the most rows to print (default: all)').argParser((text) => {
    if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 up.');
    return Number(text);
  });
}

export function formatToAsk(output: OutputFormat): string {
  return output === 'csv' ? 'csv' : 'jsonl';
}

async function* pagesOf(
  client: Client,
  { path, parameters, limit = Infinity, output }: Listing,
): AsyncGenerator<string> {
  const query = new URLSearchParams(parameters);
  query.set('format', formatToAsk(output));
  for (let left = limit; left > 0;) {
    query.set('limit', String(Math.min(left, MAX_PAGE_ROWS)));
    const response = await get(client, `${path}?${query.toString()}`);
    yield await response.text();
    const next = response.headers.get(NEXT_HEADER);
    if (next === null) return;
    query.set('cursor', next);
    left -= Number(response.headers.get(ROWS_HEADER));
  }
}

function asTable(page: string, brief: Listing['brief'] = (row) => row): string {
  const rows = page
    .trimEnd()
    .split('\n')
    .map((line) =>
      brief(parse(line, undefined, { onDuplicateKey: ({ newValue }) => newValue }) as Record<string, unknown>),
    );
  const names = Object.keys(rows[0] ?? {});
  const numeric = names.map((name) => rows.some((row) => row[name] instanceof LosslessNumber));
  const show = (value: unknown): string =>
    typeof value === 'string' ? value : value === null ? '' : (stringify(value) ?? '');
  return formatTable(
    names,
    rows.map((row) => names.map((name) => show(row[name]))),
    numeric,
  );
}

function format(page: string, isFirst: boolean, { output, brief }: Look): string {
  switch (output) {
    case 'jsonl':
      return page;
    case 'csv':
      return isFirst ? page : page.slice(page.indexOf('\n') + 1);
    case 'json':
      return `${isFirst ? '[' : ','}\n${page.trimEnd().replaceAll('\n', ',\n')}`;
    case 'table':
      return asTable(page, brief);
  }
}

/** The server's text is passed on as it is, so every digit of a long number survives. */
export async function printTexts(pages: AsyncIterable<string> | string[], listing: Look): Promise<void> {
  let isFirst = true;
  for await (const page of pages) {
    if (page === '') continue;
    await print(format(page, isFirst, listing));
    isFirst = false;
  }
  if (listing.output === 'json') await print(isFirst ? '[]\n' : '\n]\n');
  if (listing.output === 'table' && isFirst) tell('No rows.');
}

export function printPages(client: Client, listing: Listing): Promise<void> {
  return printTexts(pagesOf(client, listing), listing);
}
