/** Checks a table's alerts against its columns and its interval. */
import type { Alert } from '../crds/alert.ts';
import { durationMillis } from '../crds/duration.ts';
import { hint } from '../crds/problem.ts';
import type { Fault } from './outcome.ts';
import type { TableShape } from './plan.ts';

const LABEL_NAME = /^[A-Za-z][A-Za-z0-9_]*$/;
/** The labels that every notification has. */
const OWN_LABELS = ['alertname', 'table'];

function* measureFaults(measure: string | undefined, { measures }: TableShape, path: Fault['path']): Generator<Fault> {
  if (measure === undefined) return;
  const names = measures?.map(({ name }) => name);
  if (!names) yield { path, message: 'a table with columns has no measures. Leave this out to count its rows.' };
  else if (!names.includes(measure)) yield { path, message: `no measure "${measure}". ${hint(measure, names)}` };
}

function* columnFaults({ where = {}, dividedBy, by = [] }: Alert, shape: TableShape): Generator<Fault> {
  const known = [...shape.key, ...(shape.columns ?? [])];
  const named = [
    ...Object.keys(where).map((name) => ({ name, path: ['where', name] })),
    ...Object.keys(dividedBy?.where ?? {}).map((name) => ({ name, path: ['dividedBy', 'where', name] })),
    ...by.map((name, at) => ({ name, path: ['by', at] })),
  ];
  for (const { name, path } of named) {
    if (!known.includes(name)) yield { path, message: `no column "${name}" can be used here. ${hint(name, known)}` };
  }
}

function* windowFaults({ window }: Alert, { time, measures }: TableShape): Generator<Fault> {
  const own = measures && time?.intervalMillis;
  if (window === undefined) {
    if (time) yield { path: [], message: 'the table has a time, so give a window, such as 5m.' };
  } else if (!time) yield { path: ['window'], message: 'the table has no time. Leave the window out.' };
  else if (own && durationMillis(window) % own !== 0) {
    yield { path: ['window'], message: `it must be a multiple of the table's interval, which is ${own / 1000}s.` };
  }
}

function isWebAddress(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, username, password } = new URL(text);
  return ['http:', 'https:'].includes(protocol) && username === '' && password === '';
}

function* faultsOfOne(alert: Alert, shape: TableShape): Generator<Fault> {
  if (shape.measures && alert.measure === undefined) {
    yield { path: [], message: `give the measure to watch: ${shape.measures.map(({ name }) => name).join(', ')}.` };
  }
  yield* measureFaults(alert.measure, shape, ['measure']);
  yield* measureFaults(alert.dividedBy?.measure, shape, ['dividedBy', 'measure']);
  yield* columnFaults(alert, shape);
  yield* windowFaults(alert, shape);
  for (const name of Object.keys(alert.labels ?? {})) {
    const path = ['labels', name];
    if (!LABEL_NAME.test(name)) yield { path, message: 'a label is named by letters, digits and underscores.' };
    else if ([...OWN_LABELS, ...(alert.by ?? [])].includes(name)) yield { path, message: 'this label is set already.' };
  }
  if (alert.webhook !== undefined && !isWebAddress(alert.webhook)) {
    yield { path: ['webhook'], message: 'it must be an http or https URL, without a user or a password.' };
  }
}

export function alertFaults(alerts: Alert[], shape: TableShape): Fault[] {
  return alerts.flatMap((alert, index) => {
    const faults = [...faultsOfOne(alert, shape)];
    if (alerts.findIndex(({ name }) => name === alert.name) < index) {
      faults.push({ path: ['name'], message: `the name "${alert.name}" is used twice. Give each alert its own.` });
    }
    return faults.map(({ path, message }) => ({ path: ['spec', 'alerts', index, ...path], message }));
  });
}
