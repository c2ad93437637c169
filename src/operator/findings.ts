/** What a reconcile concludes about a resource. docs/operations.md explains each reason. */
import { describeProblem } from '../crds/problem.ts';
import { HeadraceError } from '../pipeline/errors.ts';
import type { Outcome } from '../pipeline/outcome.ts';

interface Meaning {
  /** The one condition that is true. */
  condition?: 'Ready' | 'Reconciling' | 'Stalled';
  /** Whether its Event is a warning. */
  warning?: true;
  /** Whether it can pass with no change to anything that the operator watches. */
  retry?: true;
}

const MEANINGS = {
  Running: { condition: 'Ready' },
  Scheduled: { condition: 'Ready' },
  OnDemand: { condition: 'Ready' },
  Suspended: {},
  RollingOut: { condition: 'Reconciling' },
  DependencyNotReady: { condition: 'Reconciling', retry: true },
  BackendUnavailable: { condition: 'Reconciling', warning: true, retry: true },
  ReconcileFailed: { condition: 'Reconciling', warning: true, retry: true },
  Unschedulable: { condition: 'Reconciling', warning: true },
  PodBlocked: { condition: 'Reconciling', warning: true },
  InputUnavailable: { condition: 'Reconciling', warning: true },
  Deleting: { condition: 'Reconciling', retry: true },
  NotAllowed: { condition: 'Stalled', warning: true },
  CrashLoop: { condition: 'Stalled', warning: true },
  OutOfMemory: { condition: 'Stalled', warning: true },
  ImageUnavailable: { condition: 'Stalled', warning: true },
  SecretInvalid: { condition: 'Stalled', warning: true },
  JobStalled: { condition: 'Stalled', warning: true },
  InvalidSpec: { condition: 'Stalled', warning: true },
  ChangeRefused: { condition: 'Stalled', warning: true },
  NameConflict: { condition: 'Stalled', warning: true, retry: true },
  TokenMissing: { condition: 'Stalled', warning: true },
  ClaimMissing: { condition: 'Stalled', warning: true },
  SecretMissing: { condition: 'Stalled', warning: true },
  ArchiveStalled: { condition: 'Stalled', warning: true },
  RunFailed: { condition: 'Stalled', warning: true },
  RolloutFailed: { condition: 'Stalled', warning: true },
} satisfies Record<string, Meaning>;

export type Reason = keyof typeof MEANINGS;
export const REASONS: Record<Reason, Meaning> = MEANINGS;

export interface Finding {
  reason: Reason;
  message: string;
}

/** Thrown by any step of a reconcile that cannot go on. */
export class Hindrance extends Error {
  readonly reason: Reason;

  constructor(reason: Reason, message: string) {
    super(message);
    this.name = 'Hindrance';
    this.reason = reason;
  }
}

const REASON_OF_STATE = { waiting: 'DependencyNotReady', invalid: 'InvalidSpec' } as const;

/** Throws unless there is a plan, in the words of `headrace validate`. */
export function planOf<P>(outcome: Outcome<P> | undefined): P {
  if (!outcome) throw new Error('The resolver left out a resource.');
  if (outcome.state === 'ready') return outcome.plan;
  throw new Hindrance(REASON_OF_STATE[outcome.state], outcome.problems.map(describeProblem).join('\n'));
}

/** Undefined for an error that no step foresaw. */
export function findingOf(error: unknown): Finding | undefined {
  if (error instanceof Hindrance) return { reason: error.reason, message: error.message };
  if (!(error instanceof HeadraceError)) return undefined;
  if (error.code === 'backend-unavailable') return { reason: 'BackendUnavailable', message: error.message };
  return { reason: error.retriable ? 'DependencyNotReady' : 'ChangeRefused', message: error.message };
}
