/** Keeps one connection to a social service, on whichever replica the group gives the stream's slot. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Layouts } from '../../../backends/catalog/layouts.ts';
import { cursorsTopic } from '../../../backends/catalog/names.ts';
import type { Social } from '../../../crds/source-inputs.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { SourcePlan } from '../../../pipeline/plan.ts';
import { pause } from '../../retry.ts';
import type { Secrets } from '../../secrets.ts';
import type { WorkerContext } from '../../worker.ts';
import { ownSlots, type Tenure } from '../slots/ownership.ts';
import { Backoff } from './backoff.ts';
import { bluesky } from './bluesky.ts';
import { Inbox } from './inbox.ts';
import { mastodon } from './mastodon.ts';
import { COMMIT_MILLIS, PostWriter, STREAM_SLOT } from './post-writer.ts';
import { Disconnected, type Connecting, type Service } from './service.ts';
import { x } from './x.ts';

const SERVICES: Record<Social['service'], Service> = { x, mastodon, bluesky };

/** A connection that ends sooner counts as a failure, so that a service which keeps hanging up is not hammered. */
const STEADY_MILLIS = 10_000;

async function tokenOf({ secretName }: Social, secrets: Secrets): Promise<string | undefined> {
  if (secretName === undefined) return undefined;
  const token = (await secrets.require(secretName, 'token')).trim().replace(/^Bearer +/i, '');
  if (/^[!-~]+$/.test(token)) return token;
  throw new HeadraceError(
    'secret-invalid',
    `The token of Secret ${secretName} is empty, or holds characters that no token has.`,
  );
}

/** Lasts as long as one connection, and writes all that it gave. Returns why it ended, and how long it had lasted. */
async function follow(connecting: Connecting, writer: PostWriter, tenure: Tenure): Promise<[Disconnected, number]> {
  const [inbox, ending] = [new Inbox(), new AbortController()];
  const stop = (): void => ending.abort();
  tenure.signal.addEventListener('abort', stop);
  if (tenure.signal.aborted) stop();
  const filled = inbox.fill(
    SERVICES[connecting.settings.service].connect({ ...connecting, signal: ending.signal }),
    ending.signal,
  );
  let isConnected = false;
  try {
    while (!inbox.isDone) {
      const rest = delay(COMMIT_MILLIS * connecting.timeScale);
      if (!isConnected && inbox.connectedAt !== undefined) {
        isConnected = true;
        writer.meters.connections(1);
        void tenure.report();
      }
      await writer.write(inbox.take(), tenure.signal);
      await rest;
    }
  } finally {
    tenure.signal.removeEventListener('abort', stop);
    stop();
    await filled;
    if (isConnected) writer.meters.connections(-1);
  }
  const { error = new Disconnected('network', 'The service has closed the stream.') } = inbox.ending!;
  if (!(error instanceof Disconnected)) throw error;
  return [error, performance.now() - (inbox.connectedAt ?? Infinity)];
}

export function collectPosts(
  context: WorkerContext,
  layouts: Layouts,
  source: SourcePlan,
  stop: AbortSignal,
  timeScale = 1,
): Promise<void> {
  const settings = source.social!;
  const logger = context.logger.child({ source: source.name });
  // It outlives a task, so that trouble with the log does not start the waits afresh.
  const backoff = new Backoff();

  async function task(tenure: Tenure): Promise<void> {
    const { signal } = tenure;
    if (tenure.slot !== STREAM_SLOT) return tenure.report();
    const token = await tokenOf(settings, context.secrets);
    const writer = new PostWriter(context, layouts, source, SERVICES[settings.service].scopeOf(settings));
    const connecting = { settings, token, signal, timeScale, warn: (message: string) => logger.warn(message) };
    try {
      await writer.open();
      while (!signal.aborted) {
        const [failure, lasted] = await follow({ ...connecting, position: writer.position }, writer, tenure);
        if (signal.aborted) return;
        const wait = backoff.after(failure.kind, failure.askedMillis, lasted >= STEADY_MILLIS * timeScale);
        writer.meters.interruption();
        logger.warn({ code: failure.code }, `${failure.message} Connecting again in ${wait / 1000} s.`);
        if (wait > 0) await tenure.report(failure.message);
        await pause(wait * timeScale, signal);
      }
    } finally {
      await writer.close();
    }
  }
  return ownSlots(context, source.name, cursorsTopic(source.name), task, stop);
}
