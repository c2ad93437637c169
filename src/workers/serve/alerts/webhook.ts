/** Sends a notification as Alertmanager sends it to a webhook receiver, to the addresses that the installation allows. */
import { createHash } from 'node:crypto';
import type { Alert } from '../../../crds/alert.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { Instance, Notification } from './state.ts';

export const SEND_MILLIS = 10_000;
/** Go's zero time, which Alertmanager gives as the end of an alert that is firing. */
const NO_END = '0001-01-01T00:00:00Z';

/** It never holds the URL, which may be a secret. */
export interface Failure {
  error: string;
  isFinal: boolean;
}

export function readAllowedWebhooks(prefixes: string[]): URL[] {
  return prefixes.map((prefix, at) => {
    const url = URL.canParse(prefix) ? new URL(prefix) : undefined;
    if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}${url.pathname}`) return url;
    const message = `Allowed webhook ${at + 1} is not the start of a URL, such as https://hooks.example.com/alerts/. It takes no user, query or fragment.`;
    throw new HeadraceError('bad-option', message);
  });
}

/** Origins must be equal, and paths are compared by whole segments, after `..` has been resolved. */
export function isAllowed(webhook: string, allowed: URL[]): boolean {
  const { origin, pathname } = new URL(webhook);
  return allowed.some((prefix) => {
    const folder = prefix.pathname.replace(/\/?$/, '/');
    if (origin !== prefix.origin || !`${pathname}/`.startsWith(folder)) return false;
    // Some servers decode a path, or drop what follows a semicolon, before they resolve it.
    return folder === '/' || !/%2f|%5c|%25|;/i.test(pathname.slice(folder.length));
  });
}

export const NOT_ALLOWED =
  "The installation does not allow this webhook. Add its start to the chart's alerts.allowedWebhooks, or to --allow-webhook.";

export function describeCondition({ measure = 'count', where, dividedBy, window, above, below }: Alert): string {
  const quantity = (name: string, filter: Alert['where'] = {}): string => {
    const terms = Object.entries(filter).map(([column, values]) => `${column} is ${values.join(' or ')}`);
    return terms.length > 0 ? `${name} where ${terms.join(' and ')}` : name;
  };
  const divisor = dividedBy ? `, divided by ${quantity(dividedBy.measure ?? measure, dividedBy.where)},` : '';
  const limit = above === undefined ? `below ${below}` : `above ${above}`;
  return `${quantity(measure, where)}${divisor}${window ? ` over ${window}` : ''} is ${limit}`;
}

function shared(maps: Record<string, string>[]): Record<string, string> {
  return Object.fromEntries(
    Object.entries(maps[0]!).filter(([name, value]) => maps.every((map) => map[name] === value)),
  );
}

export function payloadOf(table: string, alert: Alert, { at, firing, resolved, omitted }: Notification): object {
  const groupLabels = { alertname: alert.name, table };
  const entry = (status: string, { id, labels, value, firedAt }: Instance) =>
    ({
      status,
      labels: { ...alert.labels, ...labels, ...groupLabels },
      annotations: {
        ...(alert.summary !== undefined && { summary: alert.summary }),
        description: describeCondition(alert),
        value: String(value),
      },
      startsAt: new Date(firedAt!).toISOString(),
      endsAt: status === 'firing' ? NO_END : new Date(at).toISOString(),
      generatorURL: '',
      fingerprint: createHash('sha256').update(`${table}/${alert.name}/${id}`).digest('hex').slice(0, 16),
    }) as const;
  const alerts = [...firing.map((it) => entry('firing', it)), ...resolved.map((it) => entry('resolved', it))];
  return {
    version: '4',
    receiver: 'headrace',
    status: firing.length > 0 ? 'firing' : 'resolved',
    groupKey: `{}:{alertname="${alert.name}", table="${table}"}`,
    groupLabels,
    commonLabels: shared(alerts.map(({ labels }) => labels)),
    commonAnnotations: shared(alerts.map(({ annotations }) => annotations)),
    externalURL: '',
    truncatedAlerts: omitted,
    alerts,
  };
}

/** `key` is the same in every attempt at one notification. */
export async function post(webhook: string, payload: object, key: string): Promise<Failure | undefined> {
  try {
    const { ok, status, body } = await fetch(webhook, {
      method: 'POST',
      headers: { 'content-type': 'application/json', 'user-agent': 'Headrace', 'idempotency-key': key },
      body: JSON.stringify(payload),
      redirect: 'manual',
      signal: AbortSignal.timeout(SEND_MILLIS),
    });
    await body?.cancel().catch(() => undefined);
    if (ok) return undefined;
    const advice = status < 400 ? ' Redirects are not followed: give the final URL.' : '';
    return { error: `The webhook answered ${status}.${advice}`, isFinal: status < 500 && ![408, 429].includes(status) };
  } catch (error) {
    const { name, cause } = error as Error & { cause?: NodeJS.ErrnoException };
    return { error: `The webhook did not answer (${cause?.code ?? name}).`, isFinal: false };
  }
}
