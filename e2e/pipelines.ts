/** The resources that the tests apply, and seeded records whose answers are worked out here. */
import type { Namespace, Row } from './namespace.ts';

export function resource(kind: string, name: string, spec: object) {
  return { apiVersion: 'headrace.dev/v1alpha1', kind, metadata: { name }, spec };
}

export function callsSource(overrides: object = {}, name = 'calls') {
  return resource('IngestSource', name, {
    http: {},
    format: { type: 'delimited' },
    fields: [
      { name: 'started', from: 'timestamp', type: 'timestamp', format: 'epochSeconds' },
      { name: 'caller', type: 'string' },
      { name: 'callee', type: 'string' },
      { name: 'duration', type: 'integer' },
    ],
    eventTime: 'started',
    key: 'caller',
    ...overrides,
  });
}

export function usageJob(overrides: object = {}) {
  const steps = [{ sql: 'select caller, started, greatest(duration, 0) as seconds from input' }];
  return resource('StreamJob', 'usage', { source: 'calls', steps, table: 'usage', ...overrides });
}

export function usageTable(overrides: object = {}) {
  return resource('ServingTable', 'usage', {
    key: ['caller'],
    time: { column: 'started', interval: '1d' },
    measures: [
      { name: 'calls', function: 'count' },
      { name: 'seconds', function: 'sum', column: 'seconds' },
    ],
    ...overrides,
  });
}

export const usagePipeline = () => [callsSource(), usageJob(), usageTable()];

export interface Call {
  timestamp: number;
  caller: string;
  callee: string;
  /** -1 for a missed call. */
  duration: number;
}

/** Calls among 50 numbers over ten days. */
export function generateCalls(seed: number, count: number): Call[] {
  let state = seed;
  const below = (limit: number): number => (state = (state * 48_271) % 2_147_483_647) % limit;
  const number = (): string => `0${700 + below(50)}`;
  return Array.from({ length: count }, () => ({
    timestamp: 1_767_225_600 + below(864_000),
    caller: number(),
    callee: number(),
    duration: below(10) === 0 ? -1 : below(600),
  }));
}

export function csvOf(calls: Call[]): string {
  const lines = calls.map(
    ({ timestamp, caller, callee, duration }) => `${timestamp},${caller},${callee},${duration}\n`,
  );
  return `timestamp,caller,callee,duration\n${lines.join('')}`;
}

/** What the usage table should hold for each caller. */
export function expectedUsage(calls: Call[]): Row[] {
  return [...new Set(calls.map(({ caller }) => caller))].sort().map((caller) => {
    const own = calls.filter((call) => call.caller === caller);
    return { caller, calls: own.length, seconds: own.reduce((sum, { duration }) => sum + Math.max(duration, 0), 0) };
  });
}

export function readUsage(namespace: Namespace): Promise<Row[]> {
  return namespace.rows('usage', 'interval=all&orderBy=caller');
}
