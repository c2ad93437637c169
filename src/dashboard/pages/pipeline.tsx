import type { ReactNode } from 'react';
import type { AlertStatus, Pipeline } from '../data/api.ts';
import { formatCount, formatElapsed, plural } from '../data/format.ts';
import { linkTo } from '../data/location.ts';
import { token, usePreference } from '../data/preferences.ts';
import type { Rates } from '../data/rates.ts';
import { Sparkline } from '../parts/chart.tsx';
import { Card, Page } from '../parts/layout.tsx';
import { Empty, Notice } from '../parts/states.tsx';
import { countLetters } from './dead-letters.tsx';
import { BEHIND_SECONDS, formatRate, Graph } from './graph.tsx';
import { KINDS } from './graph-layout.ts';
import { ViewCard } from './views.tsx';

interface PipelineProps {
  pipeline: Pipeline;
  alerts: AlertStatus[] | undefined;
  rates: Rates;
}

interface FigureProps {
  name: string;
  value: string;
  href?: string;
  isBad?: boolean;
  children?: ReactNode;
}

function Figure({ name, value, href, isBad, children }: FigureProps): ReactNode {
  return (
    <li className={href ? 'card figure linked' : 'card figure'}>
      <span className="muted">{href ? <a href={href}>{name}</a> : name}</span>
      <b className={isBad ? 'bad' : ''}>{value}</b>
      {children}
    </li>
  );
}

function Figures({ pipeline, alerts, rates }: PipelineProps): ReactNode {
  const lag = Math.max(0, ...pipeline.jobs.map(({ lagSeconds }) => lagSeconds ?? 0));
  const firing = alerts?.filter(({ state }) => state === 'firing').length;
  return (
    <ul className="figures">
      <Figure name="Records a second" value={formatRate(rates('all'))}>
        <Sparkline values={rates('all')} />
      </Figure>
      <Figure name="Longest lag" value={lag > 0 ? formatElapsed(lag * 1000) : 'None'} isBad={lag >= BEHIND_SECONDS} />
      <Figure name="Dead letters" value={formatCount(countLetters(pipeline))} href={linkTo('dead-letters')} />
      <Figure
        name="Alerts firing"
        value={alerts ? `${firing} of ${alerts.length}` : '…'}
        href={linkTo('alerts')}
        isBad={!!firing}
      />
    </ul>
  );
}

const MOST_HELD_FILES = 5;
const OWN_FILE = 'headrace init calls.csv > calls.yaml\nheadrace run calls.yaml --input input=calls.csv --port 8081';

function troublesOf({ sources, jobs }: Pipeline): string[] {
  return [
    ...jobs.flatMap(({ name, stalled }) => (stalled ? `The job ${name} has stalled. ${stalled}` : [])),
    ...sources.flatMap(({ name, archive, trouble, files: { held, damaged = [] } }) => [
      ...(trouble ? [`The source ${name} is not reading. ${trouble}`] : []),
      ...damaged.slice(0, MOST_HELD_FILES).map(({ path, reason }) => `${path} of ${name} is damaged. ${reason}`),
      ...(archive?.stalled ? [`The archive of ${name} has stalled. ${archive.stalled}`] : []),
      ...held.slice(0, MOST_HELD_FILES).map(({ path, reason }) => `The source ${name} holds ${path}. ${reason}`),
      ...(held.length > MOST_HELD_FILES ? [`It holds ${plural(held.length - MOST_HELD_FILES, 'more file')}.`] : []),
    ]),
  ];
}

export function PipelinePage(props: PipelineProps): ReactNode {
  const { pipeline, alerts = [], rates } = props;
  const isLocal = usePreference(token) === '';
  const counts = KINDS.map((kind) => plural(pipeline[kind].length, kind.slice(0, -1)));
  if (KINDS.every((kind) => pipeline[kind].length === 0)) {
    return (
      <Page title="Pipeline">
        <Empty title="This namespace has no resources yet.">
          <code>headrace init FILE</code> prints a pipeline for a file of yours.
        </Empty>
      </Page>
    );
  }
  return (
    <Page title="Pipeline" about={counts.join(' · ')}>
      {troublesOf(pipeline).map((trouble, at) => (
        <Notice key={at} tone="bad">
          {trouble}
        </Notice>
      ))}
      <Figures {...props} />
      <Card title="Flow">
        <Graph pipeline={pipeline} alerts={alerts} rates={rates} />
      </Card>
      {pipeline.views.map((view) => (
        <ViewCard key={view.table} view={view} />
      ))}
      {isLocal && (
        <Card title="Try a file of your own">
          <pre>{OWN_FILE}</pre>
        </Card>
      )}
    </Page>
  );
}
