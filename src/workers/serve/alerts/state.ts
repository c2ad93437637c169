/**
 * How a table's alerts stand. It is one register, so an alert's change of state and the notification of it are stored by
 * one compare-and-set, which only one of the serving pods wins.
 */
import { readDocument, updateDocument } from '../../../backends/catalog/documents.ts';
import { shortId } from '../../../backends/catalog/revisions.ts';
import type { Store } from '../../../backends/store/store.ts';
import type { Alert } from '../../../crds/alert.ts';
import { optionalMillis } from '../../../crds/duration.ts';

/** The value of one group of an alert's `by` columns. */
export interface Sample {
  id: string;
  labels: Record<string, string>;
  value: number;
}

/** A group for which the condition holds. Times are in milliseconds. */
export interface Instance extends Sample {
  since: number;
  firedAt?: number;
}

export interface Notification {
  id: string;
  at: number;
  firing: Instance[];
  resolved: Instance[];
  omitted: number;
  attempts: number;
  /** A pod that is about to send it moves this on, which keeps the others off. */
  notBefore: number;
}

export interface AlertState {
  name: string;
  /** The last try, and the last that succeeded. */
  triedAt: number;
  evaluatedAt?: number;
  error?: string;
  /** The value that is furthest towards or past the threshold. */
  value: number | null;
  instances: Instance[];
  /** The groups past the most that are tracked. */
  omitted: number;
  outbox: Notification[];
  delivery?: { at: number; error?: string };
}

export const MOST_INSTANCES = 100;
export const MOST_WAITING = 10;
/** After a longer gap between evaluations, nobody knows whether a condition has held. */
export const STALE_MILLIS = 120_000;

const registerOf = (table: string): string => `alerts/${table}`;

export async function readAlertStates(store: Store, table: string): Promise<AlertState[]> {
  return (await readDocument<AlertState[]>(store, registerOf(table)))?.document ?? [];
}

/** `change` may be called more than once. */
export async function updateAlertStates(
  store: Store,
  table: string,
  change: (states: AlertState[]) => AlertState[],
): Promise<AlertState[]> {
  return (await updateDocument<AlertState[]>(store, registerOf(table), (states = []) => change(states))).document;
}

export function newState(name: string): AlertState {
  return { name, triedAt: 0, value: null, instances: [], omitted: 0, outbox: [] };
}

export function isFiring({ firedAt }: Instance): boolean {
  return firedAt !== undefined;
}

/** The state after an evaluation that gave these samples. */
export function advanced(alert: Alert, state: AlertState, samples: Sample[], now: number): AlertState {
  const sign = alert.above === undefined ? -1 : 1;
  const ranked = samples.toSorted((a, b) => sign * (b.value - a.value));
  const holding = ranked.filter(({ value }) => sign * value > sign * (alert.above ?? alert.below!));
  const isContinuous = now - (state.evaluatedAt ?? now) <= STALE_MILLIS;
  const known = new Map(state.instances.filter((it) => isContinuous || isFiring(it)).map((it) => [it.id, it]));
  // Those that are tracked keep their places, or a change of rank would look like a recovery.
  const tracked = [...holding.filter(({ id }) => known.has(id)), ...holding.filter(({ id }) => !known.has(id))];
  const instances = tracked.slice(0, MOST_INSTANCES).map((sample): Instance => {
    const { since = now, firedAt } = known.get(sample.id) ?? {};
    const isDue = now - since >= (optionalMillis(alert.for) ?? 0);
    return { ...sample, since, firedAt: firedAt ?? (isDue ? now : undefined) };
  });
  const firing = instances.filter(isFiring);
  const resolved = state.instances.filter((it) => isFiring(it) && !firing.some(({ id }) => id === it.id));
  const hasChanged = resolved.length > 0 || firing.some(({ firedAt }) => firedAt === now);
  const omitted = holding.length - instances.length;
  const id = shortId([alert, now]);
  const news = hasChanged ? [{ id, at: now, firing, resolved, omitted, attempts: 0, notBefore: now }] : [];
  return {
    ...state,
    triedAt: now,
    evaluatedAt: now,
    error: undefined,
    value: ranked[0]?.value ?? null,
    instances,
    omitted,
    outbox: alert.webhook === undefined ? [] : [...state.outbox, ...news].slice(-MOST_WAITING),
  };
}
