/** The pipeline as a graph. On a narrow screen the same cards are plain lists. */
import type { CSSProperties, ReactNode } from 'react';
import type { AlertStatus, Job, Pipeline, Source, Table, View } from '../data/api.ts';
import { formatBytes, formatElapsed, formatShort, plural } from '../data/format.ts';
import { linkTo } from '../data/location.ts';
import type { Rates } from '../data/rates.ts';
import { Sparkline } from '../parts/chart.tsx';
import { Badge, type Tone } from '../parts/states.tsx';
import { KINDS, layOut, type Layout } from './graph-layout.ts';
import { describeTable } from './table.tsx';
import { viewHealth } from './views.tsx';

interface Node {
  name: string;
  href?: string;
  health?: [Tone, string];
  rates?: number[];
  lines: ReactNode[];
}

/** A job that trails by less than this is keeping up. */
export const BEHIND_SECONDS = 10;
/** In hundredths of the graph's width. The stylesheet has the same. */
const [COLUMN, GAP] = [21.25, 5];

export function formatRate(rates: number[]): string {
  const rate = rates.at(-1);
  return rate === undefined ? '…' : formatShort(rate < 10 ? Number(rate.toFixed(1)) : Math.round(rate));
}

function sourceNode({ name, type, files, archive, partitions }: Source, rates: number[]): Node {
  const health: Node['health'] =
    partitions === null
      ? ['warn', 'No topic']
      : archive?.stalled
        ? ['bad', 'Stalled']
        : files.held.length > 0
          ? ['warn', 'Files held']
          : undefined;
  const kind = files.finished > 0 ? `${type} · ${plural(files.finished, 'file')} read` : type;
  const archived = archive?.records
    ? `${formatShort(archive.records)} archived, ${formatBytes(archive.bytes)}`
    : 'Nothing archived yet';
  return { name, health, rates, lines: [kind, archived] };
}

function jobNode(job: Job, rates: number[]): Node {
  const { name, source, table, lag, lagSeconds, stalled, deadLetters, watermark, stateBytes } = job;
  const age = watermark && formatElapsed(Math.max(0, Date.now() - Date.parse(watermark)));
  const isBehind = (lagSeconds ?? 0) >= BEHIND_SECONDS;
  const lagText = lag ? `Lag ${formatElapsed((lagSeconds ?? 0) * 1000)}` : 'No lag';
  const letters = deadLetters > 0 && (
    <a href={linkTo(`dead-letters/${source}`)}>{plural(deadLetters, 'dead letter')}</a>
  );
  return {
    name,
    health: stalled
      ? ['bad', 'Stalled']
      : lag === null
        ? ['warn', 'Waiting']
        : isBehind
          ? ['warn', 'Behind']
          : ['good', 'Healthy'],
    rates,
    lines: [
      age ? `Watermark ${age} ago · ${formatBytes(stateBytes ?? 0)}` : `${source} → ${table}`,
      <>
        {lagText}
        {letters && ' · '}
        {letters}
      </>,
    ],
  };
}

function tableNode(table: Table, alerts: AlertStatus[]): Node {
  const isFiring = alerts.some(({ table: name, state }) => name === table.name && state === 'firing');
  const [what, ...more] = describeTable(table);
  return {
    name: table.name,
    href: linkTo(`tables/${table.name}`),
    health: isFiring ? ['bad', 'Alert'] : undefined,
    lines: [what, more.join(' · ')],
  };
}

function viewNode(view: View): Node {
  const { name, active, lastRun, nextRun } = view;
  const next = nextRun && `Next run in ${formatElapsed(Math.max(1000, Date.parse(nextRun) - Date.now()))}`;
  const last = lastRun && `Last run took ${formatElapsed(lastRun.durationMillis)}`;
  return {
    name,
    health: viewHealth(view),
    lines: [active === null ? 'The stream alone answers' : `Generation ${active} answers`, next ?? last ?? 'On demand'],
  };
}

function NodeCard({ node: { name, href, health, rates, lines }, row }: { node: Node; row: number }): ReactNode {
  return (
    <li className={href ? 'node linked' : 'node'} style={{ '--row': row } as CSSProperties}>
      <div className="node-head">
        <strong title={name}>{href ? <a href={href}>{name}</a> : name}</strong>
        {health && <Badge tone={health[0]}>{health[1]}</Badge>}
      </div>
      {rates && (
        <div className="node-rate">
          <span>
            <b>{formatRate(rates)}</b> /s
          </span>
          <Sparkline values={rates} />
        </div>
      )}
      {lines.map((line, at) => (
        <p key={at} title={typeof line === 'string' ? line : undefined}>
          {line}
        </p>
      ))}
    </li>
  );
}

function Edges({ layout: { rows, edges, height }, rates }: { layout: Layout; rates: Rates }): ReactNode {
  const left = (name: string): number => KINDS.findIndex((kind) => name.startsWith(kind)) * (COLUMN + GAP);
  return (
    <svg className="edges" viewBox={`0 0 100 ${height}`} preserveAspectRatio="none" aria-hidden="true">
      {edges.map(([from, to]) => {
        const [x1, y1, x2, y2] = [left(from) + COLUMN, rows.get(from)! + 0.5, left(to), rows.get(to)! + 0.5];
        const job = [from, to].find((name) => name.startsWith('jobs/'));
        const d = `M${x1} ${y1}C${x1 + GAP * 0.6} ${y1} ${x1 + GAP * 0.4} ${y2} ${x1 + GAP} ${y2}H${x2}`;
        return <path key={`${from} ${to}`} d={d} className={job && rates(job).at(-1) ? 'flowing' : ''} />;
      })}
    </svg>
  );
}

export function Graph({
  pipeline,
  alerts,
  rates,
}: {
  pipeline: Pipeline;
  alerts: AlertStatus[];
  rates: Rates;
}): ReactNode {
  const layout = layOut(pipeline);
  const nodes = {
    sources: pipeline.sources.map((source) => sourceNode(source, rates(`sources/${source.name}`))),
    jobs: pipeline.jobs.map((job) => jobNode(job, rates(`jobs/${job.name}`))),
    tables: pipeline.tables.map((table) => tableNode(table, alerts)),
    views: pipeline.views.map(viewNode),
  };
  return (
    <div className="graph" style={{ '--rows': layout.height } as CSSProperties}>
      <Edges layout={layout} rates={rates} />
      {KINDS.map((kind) => (
        <div key={kind} className={nodes[kind].length > 0 ? 'column' : 'column unused'}>
          <h3>{kind}</h3>
          <ul>
            {nodes[kind].map((node) => (
              <NodeCard key={node.name} node={node} row={layout.rows.get(`${kind}/${node.name}`)!} />
            ))}
          </ul>
        </div>
      ))}
    </div>
  );
}
