/** The Grafana dashboard that the chart ships. */

interface Panel {
  title: string;
  unit: 'short' | 's' | 'bytes' | 'cps' | 'reqps' | 'percentunit';
  /** Each is a query and its legend. */
  queries: [expression: string, legend: string][];
}

const IN = 'namespace=~"$namespace"';
const NAMED = '{{namespace}}/{{name}}';
const JOB = '{{namespace}}/{{stream_job}}';

function perSecond(metric: string, by: string, filter = IN): string {
  return `sum by (${by}) (rate(${metric}{${filter}}[$__rate_interval]))`;
}

function quantile(share: number, metric: string, by: string, filter = IN): string {
  return `histogram_quantile(${share}, ${perSecond(`${metric}_bucket`, `le, ${by}`, filter)})`;
}

function ofResources(metric: string): string {
  return `max by (namespace, kind, name) (${metric}{${IN}})`;
}

function one(title: string, unit: Panel['unit'], expression: string, legend: string): Panel {
  return { title, unit, queries: [[expression, legend]] };
}

function spread(title: string, metric: string): Panel {
  const queries = [50, 99].map((percent): [string, string] => [
    quantile(percent / 100, metric, 'namespace, stream_job'),
    `${JOB} p${percent}`,
  ]);
  return { title, unit: 's', queries };
}

const WORKERS = `${IN}, role=~"ingest|archive|stream|serve"`;

const ROWS: Record<string, Panel[]> = {
  Health: [
    {
      title: 'Resources',
      unit: 'short',
      queries: ['ready', 'stalled', 'suspended'].map((state) => [
        `sum(${ofResources(`headrace_resource_${state}`)})`,
        state,
      ]),
    },
    one('Lag', 's', ofResources('headrace_job_lag_seconds'), NAMED),
    one('Ready pods', 'short', ofResources('headrace_resource_ready_replicas'), `{{kind}} ${NAMED}`),
  ],
  Streams: [
    one('Records in', 'cps', perSecond('headrace_log_offsets', 'namespace, name'), NAMED),
    one('Records done', 'cps', perSecond('headrace_stream_records_total', 'namespace, stream_job'), JOB),
    one('Backlog', 'short', ofResources('headrace_job_backlog'), NAMED),
    spread('From arrival to answer', 'headrace_stream_latency_seconds'),
    spread('Batch time', 'headrace_stream_batch_seconds'),
    one('Dead letters', 'short', ofResources('headrace_job_dead_letters'), NAMED),
  ],
  'Views and archives': [
    one('Age of the active view', 's', ofResources('headrace_view_age_seconds'), NAMED),
    one('Archive size', 'bytes', ofResources('headrace_archive_bytes'), NAMED),
    one('Not yet archived', 'short', ofResources('headrace_archive_backlog'), NAMED),
  ],
  Requests: [
    one('Requests', 'reqps', perSecond('headrace_http_requests_total', 'route, status'), '{{route}} {{status}}'),
    one('Time to answer, p99', 's', quantile(0.99, 'headrace_http_request_seconds', 'route'), '{{route}}'),
    one('Failed calls to backends', 'cps', perSecond('headrace_backend_errors_total', 'backend'), '{{backend}}'),
  ],
  Processes: [
    one('Cores', 'short', perSecond('process_cpu_seconds_total', 'namespace, role', WORKERS), '{{namespace}} {{role}}'),
    one(
      'Memory of the largest pod',
      'bytes',
      `max by (namespace, role) (process_resident_memory_bytes{${WORKERS}})`,
      '{{namespace}} {{role}}',
    ),
    one('Reconcile errors', 'cps', perSecond('headrace_operator_reconcile_errors_total', 'kind', ''), '{{kind}}'),
  ],
};

const DATA_SOURCE = { type: 'prometheus', uid: '${datasource}' };
const [ACROSS, WIDTH, HEIGHT] = [3, 8, 8];

function panels(): object[] {
  const all: object[] = [];
  let top = 0;
  for (const [title, row] of Object.entries(ROWS)) {
    all.push({ type: 'row', title, gridPos: { x: 0, y: top++, w: ACROSS * WIDTH, h: 1 } });
    for (const [at, { title, unit, queries }] of row.entries()) {
      all.push({
        type: 'timeseries',
        title,
        datasource: DATA_SOURCE,
        gridPos: { x: (at % ACROSS) * WIDTH, y: top + Math.floor(at / ACROSS) * HEIGHT, w: WIDTH, h: HEIGHT },
        fieldConfig: { defaults: { unit, min: 0 }, overrides: [] },
        targets: queries.map(([expr, legendFormat], index) => ({ refId: 'ABC'[index], expr, legendFormat })),
      });
    }
    top += Math.ceil(row.length / ACROSS) * HEIGHT;
  }
  return all.map((panel, at) => ({ id: at + 1, ...panel }));
}

export function grafanaDashboard(): string {
  const namespace = {
    name: 'namespace',
    type: 'query',
    datasource: DATA_SOURCE,
    query: 'label_values(headrace_resource_ready, namespace)',
    refresh: 2,
    multi: true,
    includeAll: true,
    allValue: '.+',
    current: { text: 'All', value: '$__all' },
  };
  const dashboard = {
    uid: 'headrace',
    title: 'Headrace',
    schemaVersion: 39,
    refresh: '30s',
    time: { from: 'now-3h', to: 'now' },
    graphTooltip: 1,
    templating: { list: [{ name: 'datasource', type: 'datasource', query: 'prometheus' }, namespace] },
    panels: panels(),
  };
  return `${JSON.stringify(dashboard, null, 2)}\n`;
}
