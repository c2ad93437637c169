import { hint } from '../crds/problem.ts';
import type { Fault } from './outcome.ts';

function canonicalName(timeZone: string): string | undefined {
  try {
    return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}

/** Intl also takes offsets and any letter case, which Kubernetes does not. */
export function timeZoneFaults(timeZone: string): Fault[] {
  const name = canonicalName(timeZone);
  const isMiscased = name !== timeZone && name?.toLowerCase() === timeZone.toLowerCase();
  if (name !== undefined && !isMiscased && !/^[+-]/.test(name)) return [];
  const message = `no time zone "${timeZone}". ${hint(timeZone, ['UTC', ...Intl.supportedValuesOf('timeZone')])}`;
  return [{ path: ['spec', 'timeZone'], message }];
}
