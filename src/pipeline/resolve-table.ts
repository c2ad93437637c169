/** Checks what a ServingTable's schema cannot, and plans it. */
import { durationMillis, optionalMillis } from '../crds/duration.ts';
import type { Resource } from '../crds/kinds.ts';
import type { ServingTableSpec } from '../crds/serving-table.ts';
import { alertFaults } from './alert-faults.ts';
import { refuse, repeatedNames, type Fault, type Outcome } from './outcome.ts';
import type { TablePlan, TableShape } from './plan.ts';
import { fitsDays } from './time-buckets.ts';
import { timeZoneFaults } from './time-zone.ts';

const DEFAULT_SHARDS = 16;
const INTERVALS_IN_A_RANGE = 12;
const RANGE_OF_RECORDS = '6h';
/** Times are kept in microseconds, which must stay exact as doubles. */
const LONGEST_SPAN = '36500d';

function zoneOf(time: ServingTableSpec['time']): string | undefined {
  return time?.timeZone === 'UTC' ? undefined : time?.timeZone;
}

function zoneFaults(time: ServingTableSpec['time']): Fault[] {
  const zone = zoneOf(time);
  if (zone === undefined) return [];
  const faults = timeZoneFaults(zone).map((fault): Fault => ({ ...fault, path: ['spec', 'time', 'timeZone'] }));
  if (fitsDays(optionalMillis(time?.interval) ?? 1)) return faults;
  const message = 'with a timeZone, the interval must divide a day or be whole days, such as 15m, 6h or 7d.';
  return [...faults, { path: ['spec', 'time', 'interval'], message }];
}

function faultsOf({ key, time, measures = [], columns = [], storage }: ServingTableSpec): Fault[] {
  const spans = [
    { span: time?.interval, path: ['spec', 'time', 'interval'] },
    { span: storage?.range, path: ['spec', 'storage', 'range'] },
  ];
  return [
    ...zoneFaults(time),
    ...repeatedNames([
      ...key.map((name, index) => ({ name, path: ['spec', 'key', index] })),
      ...(time ? [{ name: time.column, path: ['spec', 'time', 'column'] }] : []),
      ...measures.map(({ name }, index) => ({ name, path: ['spec', 'measures', index, 'name'] })),
    ]),
    ...repeatedNames(columns.map((name, index) => ({ name, path: ['spec', 'columns', index] }))),
    ...spans
      .filter(({ span }) => (optionalMillis(span) ?? 0) > durationMillis(LONGEST_SPAN))
      .map(({ path }) => ({ path, message: `the limit is ${LONGEST_SPAN}.` })),
  ];
}

function shapeOf({ key, time, measures, columns = [], id }: ServingTableSpec): TableShape {
  const axis = time && { column: time.column, intervalMillis: optionalMillis(time.interval), timeZone: zoneOf(time) };
  if (measures) return { key, time: axis, measures };
  const kept = new Set(id === undefined ? columns : [...columns, id]);
  return { key, time: axis, columns: [...kept].filter((name) => !key.includes(name) && name !== time?.column), id };
}

export function resolveTable(resource: Resource<'ServingTable'>): Outcome<TablePlan> {
  const { spec } = resource;
  const shape = shapeOf(spec);
  const faults = [...faultsOf(spec), ...alertFaults(spec.alerts ?? [], shape)];
  if (faults.length > 0) return refuse('invalid', resource, faults);
  const interval = shape.measures && shape.time?.intervalMillis;
  const defaultRange = interval
    ? Math.min(interval * INTERVALS_IN_A_RANGE, durationMillis(LONGEST_SPAN))
    : durationMillis(RANGE_OF_RECORDS);
  return {
    state: 'ready',
    plan: {
      name: resource.metadata.name,
      shape,
      retentionMillis: optionalMillis(spec.retention),
      storage: {
        rangeMillis: optionalMillis(spec.storage?.range) ?? defaultRange,
        shards: spec.storage?.shards ?? DEFAULT_SHARDS,
      },
      alerts: spec.alerts,
    },
  };
}
