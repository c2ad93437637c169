/** How commands reach a pipeline: always by its routes, served by a pod, by a live run, or here from a data folder. */
import { setTimeout as delay } from 'node:timers/promises';
import { Option, type Command } from 'commander';
import { hasCode, HeadraceError, messageOf } from '../pipeline/errors.ts';
import { DEFAULT_DATA_FOLDER, liveAddress } from './data-folder.ts';

export interface TargetOptions {
  data: string;
  url?: string;
}

export interface Client {
  /** Rejects only when there is no answer at all. */
  request(path: string, init?: RequestInit): Promise<Response>;
  /** Where nothing else is running: makes the runs that are due, in the background. */
  startRuns?(): Promise<void>;
  close(): Promise<void>;
}

/** Another command may hold the folder for a moment, or a run may be starting. */
const LOCK_PATIENCE_MILLIS = 15_000;

export function addTargetOptions(command: Command): Command {
  return command
    .option('--data <dir>', 'the data folder of a local run', DEFAULT_DATA_FOLDER)
    .addOption(new Option('--url <url>', 'a server, with its token in HEADRACE_TOKEN').conflicts('data'));
}

function clientOf(base: string, token: string | undefined): Client {
  if (!/^https?:\/\//.test(base) || !URL.canParse(base)) {
    throw new HeadraceError('bad-option', `--url: "${base}" is not an address such as http://localhost:8080.`);
  }
  if (token !== undefined && /[^!-~]/.test(token)) {
    throw new HeadraceError('bad-option', 'HEADRACE_TOKEN holds characters that no token has.');
  }
  return {
    close: () => Promise.resolve(),
    async request(path, init = {}) {
      const headers = new Headers(init.headers);
      if (token) headers.set('authorization', `Bearer ${token}`);
      return fetch(`${base.replace(/\/+$/, '')}${path}`, { ...init, headers }).catch((error: unknown) => {
        const cause = (error as Error).cause ?? error;
        const why = messageOf(cause) || (cause as NodeJS.ErrnoException).code;
        throw new HeadraceError('unreachable', `No answer from ${base}: ${why}`, { retriable: true, cause });
      });
    },
  };
}

async function liveClient(folder: string): Promise<Client | undefined> {
  const address = await liveAddress(folder);
  const client = address && clientOf(address.url, undefined);
  return (await client?.request('/healthz').catch(() => undefined))?.ok ? client : undefined;
}

/** With `live`, a folder in which nothing is running is an error. */
export async function connect({ data, url }: TargetOptions, { live = false } = {}): Promise<Client> {
  if (url !== undefined) return clientOf(url, process.env.HEADRACE_TOKEN?.trim());
  for (const deadline = Date.now() + LOCK_PATIENCE_MILLIS; ; await delay(100)) {
    const client = await liveClient(data);
    if (client) return client;
    if (live)
      throw new HeadraceError('not-running', `Nothing is running in ${data}. Start "headrace run", or give a --url.`);
    try {
      const { url: address, ...folder } = await (await import('./local/folder-server.ts')).serveFolder(data);
      return { ...clientOf(address, undefined), ...folder };
    } catch (error) {
      if (!hasCode(error, 'data-locked') || Date.now() > deadline) throw error;
    }
  }
}

/** The error that a response's problem document describes. */
export async function problemOf(response: Response): Promise<HeadraceError> {
  const problem = (await response.json().catch(() => undefined)) as { code?: string; detail?: string } | undefined;
  const advice = response.status === 401 || response.status === 403 ? ' Put it in HEADRACE_TOKEN.' : '';
  const detail = problem?.detail ?? `${response.url} answered ${response.status} ${response.statusText}.`;
  return new HeadraceError(problem?.code ?? 'bad-response', `${detail}${advice}`);
}

/** Rejects unless it succeeds. */
export async function get(client: Client, path: string, init?: RequestInit): Promise<Response> {
  const response = await client.request(path, init);
  if (!response.ok) throw await problemOf(response);
  return response;
}

export async function requestJson<T>(client: Client, path: string, init?: RequestInit): Promise<T> {
  return (await (await get(client, path, init)).json()) as T;
}

export async function withClient(options: TargetOptions, work: (client: Client) => Promise<void>): Promise<void> {
  const client = await connect(options);
  await work(client).finally(() => client.close());
}
