/** Every alert of the namespace, as GET /v1/alerts gives it. */
import { readDirectory } from '../../../backends/catalog/directory.ts';
import { requireHead } from '../../../backends/catalog/head.ts';
import type { Store } from '../../../backends/store/store.ts';
import type { Alert } from '../../../crds/alert.ts';
import type { AlertStatus } from '../openapi/answers.ts';
import { isFiring, newState, readAlertStates, STALE_MILLIS, type AlertState } from './state.ts';
import { describeCondition, isAllowed, NOT_ALLOWED } from './webhook.ts';

const UNATTENDED = 'No serving pod of this table has evaluated it lately.';

function timeOf(millis: number | undefined): string | null {
  return millis === undefined ? null : new Date(millis).toISOString();
}

/** Only the host is told, since the rest of a URL may be a secret. */
function webhookOf({ webhook }: Alert, { outbox, delivery }: AlertState, allowed: URL[]): AlertStatus['webhook'] {
  if (webhook === undefined) return null;
  const error = isAllowed(webhook, allowed) ? (delivery?.error ?? null) : NOT_ALLOWED;
  return { host: new URL(webhook).host, waiting: outbox.length, triedAt: timeOf(delivery?.at), error };
}

function statusOf(table: string, alert: Alert, state: AlertState, allowed: URL[], now: number): AlertStatus {
  const { instances, evaluatedAt, triedAt, value, omitted } = state;
  const error = triedAt > 0 && now - triedAt > STALE_MILLIS ? UNATTENDED : (state.error ?? null);
  const judged = instances.some(isFiring) ? 'firing' : instances.length > 0 ? 'pending' : 'ok';
  return {
    table,
    name: alert.name,
    state: error !== null || evaluatedAt === undefined ? 'unknown' : judged,
    summary: alert.summary ?? null,
    condition: describeCondition(alert),
    threshold: alert.above ?? alert.below!,
    for: alert.for ?? null,
    labels: alert.labels ?? {},
    value,
    evaluatedAt: timeOf(evaluatedAt),
    error,
    groups: instances.map((instance) => ({
      labels: instance.labels,
      value: instance.value,
      since: timeOf(instance.since)!,
      firedAt: timeOf(instance.firedAt),
    })),
    omitted,
    webhook: webhookOf(alert, state, allowed),
  };
}

export async function listAlerts(store: Store, allowed: URL[], now: number): Promise<AlertStatus[]> {
  const lists = (await readDirectory(store)).tables.map(async ({ name: table }) => {
    const { alerts = [] } = (await requireHead(store, table)).plan;
    const states = alerts.length > 0 ? await readAlertStates(store, table) : [];
    const stateOf = (name: string): AlertState => states.find((state) => state.name === name) ?? newState(name);
    return alerts.map((alert) => statusOf(table, alert, stateOf(alert.name), allowed, now));
  });
  return (await Promise.all(lists)).flat();
}
