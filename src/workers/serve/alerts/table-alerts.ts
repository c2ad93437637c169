/** Evaluates one table's alerts and sends their notifications. Any number of pods may do so at once. */
import { readHead } from '../../../backends/catalog/head.ts';
import type { Alert } from '../../../crds/alert.ts';
import { optionalMillis } from '../../../crds/duration.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { TablePlan } from '../../../pipeline/plan.ts';
import { pause } from '../../retry.ts';
import type { WorkerContext } from '../../worker.ts';
import type { TableReader } from '../table-reader.ts';
import { readSamples } from './samples.ts';
import {
  advanced,
  isFiring,
  newState,
  readAlertStates,
  updateAlertStates,
  type AlertState,
  type Notification,
} from './state.ts';
import { isAllowed, NOT_ALLOWED, payloadOf, post, SEND_MILLIS, type Failure } from './webhook.ts';

const TICK_MILLIS = { withAlerts: 1000, without: 5000 };
const PERIOD = { least: 1000, most: 15_000, inAWindow: 30 };
const RETRY_MILLIS = { first: 1000, longest: 60_000, giveUpAfter: 24 * 3_600_000 };
/** How long a pod that is sending keeps the others off. */
const CLAIM_MILLIS = 6 * SEND_MILLIS;

function periodOf({ window }: Alert): number {
  return Math.max(PERIOD.least, Math.min(PERIOD.most, (optionalMillis(window) ?? Infinity) / PERIOD.inAWindow));
}

export interface AlertParts {
  context: WorkerContext;
  reader: TableReader;
  allowed: URL[];
  now: () => number;
}

export class TableAlerts {
  private readonly parts: AlertParts;
  private readonly table: string;
  private alerts: Alert[] = [];

  constructor(parts: AlertParts, table: string) {
    this.parts = parts;
    this.table = table;
  }

  /** A slow webhook does not hold up evaluation. */
  async run(signal: AbortSignal): Promise<void> {
    const repeat = async (step: () => Promise<void>): Promise<void> => {
      while (!signal.aborted) {
        await step().catch((error: unknown) => {
          if (signal.aborted) return;
          if (!(error instanceof HeadraceError)) throw error;
          this.parts.context.logger.warn({ table: this.table, code: error.code }, `Alerts must wait: ${error.message}`);
        });
        await pause(this.alerts.length > 0 ? TICK_MILLIS.withAlerts : TICK_MILLIS.without, signal);
      }
    };
    await Promise.all([repeat(() => this.evaluate(signal)), repeat(() => this.deliver())]);
  }

  /** Evaluates the alerts that are due, and forgets those that have been removed. */
  async evaluate(signal?: AbortSignal): Promise<void> {
    const { store } = this.parts.context;
    const plan = (await readHead(store, this.table))?.plan;
    const former = this.alerts;
    this.alerts = plan?.alerts ?? [];
    const isKept = ({ name }: { name: string }): boolean => this.alerts.some((alert) => alert.name === name);
    for (const { name } of former.filter((alert) => !isKept(alert))) this.show(name, undefined);
    let states = await readAlertStates(store, this.table);
    if (!states.every(isKept)) states = await updateAlertStates(store, this.table, (all) => all.filter(isKept));
    for (const alert of this.alerts) {
      const state = states.find(({ name }) => name === alert.name) ?? newState(alert.name);
      const isDue = Math.abs(this.parts.now() - state.triedAt) >= periodOf(alert);
      this.show(alert.name, isDue ? await this.evaluateOne(plan!, alert, state, signal) : state);
    }
  }

  /** Sends the oldest notification of each alert, if it is due. */
  async deliver(): Promise<void> {
    if (this.alerts.every(({ webhook }) => webhook === undefined)) return;
    const states = await readAlertStates(this.parts.context.store, this.table);
    await Promise.all(
      this.alerts.map(async (alert) => {
        const first = states.find(({ name }) => name === alert.name)?.outbox[0];
        if (alert.webhook && first && first.notBefore <= this.parts.now()) await this.send(alert, first);
      }),
    );
  }

  private async evaluateOne(
    plan: TablePlan,
    alert: Alert,
    seen: AlertState,
    signal?: AbortSignal,
  ): Promise<AlertState> {
    const { reader, now } = this.parts;
    const at = now();
    let change: (state: AlertState) => AlertState;
    try {
      const samples = await readSamples(alert, plan, (parameters) => reader.query(plan.name, parameters, signal), at);
      change = (state) => advanced(alert, state, samples, at);
    } catch (error) {
      if (!(error instanceof HeadraceError) || error.retriable) throw error;
      change = (state) => ({ ...state, triedAt: at, error: error.message });
    }
    // Of several pods that have evaluated it, the first to come back decides.
    return this.update(alert.name, (state) => (state.triedAt === seen.triedAt ? change(state) : state));
  }

  private async send(alert: Alert, { id, attempts }: Notification): Promise<void> {
    const { allowed, now } = this.parts;
    let claimed: Notification | undefined;
    await this.update(alert.name, (state) => {
      const [first, ...rest] = state.outbox;
      const isFree = first?.id === id && first.attempts === attempts;
      claimed = isFree ? { ...first, attempts: attempts + 1, notBefore: now() + CLAIM_MILLIS } : undefined;
      return claimed ? { ...state, outbox: [claimed, ...rest] } : state;
    });
    if (!claimed) return;
    const failure: Failure | undefined = isAllowed(alert.webhook!, allowed)
      ? await post(alert.webhook!, payloadOf(this.table, alert, claimed), `${this.table}/${alert.name}/${id}`)
      : { error: NOT_ALLOWED, isFinal: true };
    const willRetry = failure !== undefined && !failure.isFinal && now() - claimed.at < RETRY_MILLIS.giveUpAfter;
    const notBefore = now() + Math.min(RETRY_MILLIS.longest, RETRY_MILLIS.first * 2 ** attempts);
    this.report(alert.name, failure, willRetry);
    await this.update(alert.name, (state) => ({
      ...state,
      outbox: state.outbox.flatMap((it) => (it.id !== id ? [it] : willRetry ? [{ ...it, notBefore }] : [])),
      delivery: { at: now(), error: failure?.error },
    }));
  }

  private async update(name: string, change: (state: AlertState) => AlertState): Promise<AlertState> {
    const isIt = (state: AlertState): boolean => state.name === name;
    const states = await updateAlertStates(this.parts.context.store, this.table, (all) =>
      (all.some(isIt) ? all : [...all, newState(name)]).map((state) => (isIt(state) ? change(state) : state)),
    );
    return states.find(isIt)!;
  }

  private report(alert: string, failure: Failure | undefined, willRetry: boolean): void {
    const { meters, logger } = this.parts.context;
    const outcome = !failure ? 'sent' : willRetry ? 'retried' : 'dropped';
    meters
      .counter('headrace_alert_notifications_total', 'Attempts to call a webhook.', ['table', 'alert', 'outcome'])
      .inc({ table: this.table, alert, outcome });
    if (failure) logger.warn({ table: this.table, alert, outcome }, failure.error);
  }

  /** The groups' own values are no labels, since they are unbounded, and may name people. */
  private show(alert: string, state: AlertState | undefined): void {
    const labels = { table: this.table, alert };
    const firing = state?.instances.filter(isFiring).length ?? 0;
    for (const [name, help, value] of [
      ['firing', 'The groups for which an alert is firing.', firing],
      ['pending', 'The groups whose condition has not held for long enough.', (state?.instances.length ?? 0) - firing],
      ['value', 'The value that is furthest towards or past the threshold.', state?.value ?? NaN],
      ['failing', '1 while an alert cannot be evaluated.', Number(state?.error !== undefined)],
    ] as const) {
      const gauge = this.parts.context.meters.gauge(`headrace_alert_${name}`, help, ['table', 'alert']);
      if (state) gauge.set(labels, value);
      else gauge.remove(labels);
    }
  }
}
