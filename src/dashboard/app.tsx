import { Component, useEffect, useRef, type ReactNode } from 'react';
import type { Alerts, Pipeline } from './data/api.ts';
import { useFetched, type Loaded } from './data/loading.ts';
import { linkTo, usePlace, type Place } from './data/location.ts';
import { useRates, type Rates } from './data/rates.ts';
import { AlertsPage } from './pages/alerts.tsx';
import { DeadLettersPage } from './pages/dead-letters.tsx';
import { PipelinePage } from './pages/pipeline.tsx';
import { SignIn } from './pages/sign-in.tsx';
import { SqlPage } from './pages/sql.tsx';
import { TablePage } from './pages/table.tsx';
import { Time } from './parts/data-table.tsx';
import { Page } from './parts/layout.tsx';
import { Empty, Failed, Loading, Notice } from './parts/states.tsx';
import { Sidebar } from './sidebar.tsx';

const POLL_MILLIS = 2000;

interface Shown {
  place: Place;
  pipeline: Pipeline;
  alerts: Loaded<Alerts>;
  rates: Rates;
}

function CurrentPage({ place: { page, name, settings }, pipeline, alerts, rates }: Shown): ReactNode {
  const table = page === 'tables' && pipeline.tables.find((candidate) => candidate.name === name);
  if (table) return <TablePage table={table} pipeline={pipeline} settings={settings} />;
  if (page === '') return <PipelinePage pipeline={pipeline} alerts={alerts.data?.alerts} rates={rates} />;
  if (page === 'alerts') return <AlertsPage alerts={alerts} />;
  if (page === 'dead-letters') return <DeadLettersPage pipeline={pipeline} source={name} />;
  if (page === 'sql') return <SqlPage sources={pipeline.sources} linked={settings.get('sql')} />;
  return (
    <Page title="Not found">
      <Empty title={page === 'tables' ? `There is no table “${name}”.` : 'There is no such page.'}>
        <a href={linkTo('')}>Go to the pipeline</a>
      </Empty>
    </Page>
  );
}

/** Keeps the navigation alive when a page cannot be drawn. */
class Boundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }

  override render(): ReactNode {
    const { error } = this.state;
    return error ? <Notice tone="bad">This page could not be shown: {error.message}</Notice> : this.props.children;
  }
}

export function App(): ReactNode {
  const place = usePlace();
  const status = useFetched<Pipeline>('v1/pipeline', POLL_MILLIS);
  const alerts = useFetched<Alerts>('v1/alerts', POLL_MILLIS);
  const rates = useRates(status);
  const main = useRef<HTMLElement>(null);
  const path = `${place.page}/${place.name}`;
  const formerPath = useRef(path);
  useEffect(() => {
    if (formerPath.current === path) return;
    formerPath.current = path;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [path]);

  const { data: pipeline, failure, at } = status;
  if (failure?.status === 401) return <SignIn />;
  return (
    <div className="shell">
      <Sidebar place={place} status={status} alerts={alerts.data?.alerts} onSkip={() => main.current!.focus()} />
      <main ref={main} tabIndex={-1}>
        {failure && at && (
          <Notice tone="bad">
            Disconnected. {failure.message} This is how things stood at <Time time={at} />. Trying again…
          </Notice>
        )}
        {pipeline ? (
          <Boundary key={path}>
            <CurrentPage place={place} pipeline={pipeline} alerts={alerts} rates={rates} />
          </Boundary>
        ) : (
          <Page title="Headrace">{failure ? <Failed failure={failure} /> : <Loading />}</Page>
        )}
      </main>
    </div>
  );
}
