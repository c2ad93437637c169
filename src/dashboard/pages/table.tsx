import type { ReactNode } from 'react';
import type { Pipeline, Table } from '../data/api.ts';
import { nameDuration } from '../data/format.ts';
import { linkTo } from '../data/location.ts';
import { Page, Tabs } from '../parts/layout.tsx';
import { Empty } from '../parts/states.tsx';
import { Records } from './records.tsx';
import { Totals } from './totals.tsx';

/** Listing a table without a key reads whole ranges, so past this many records it waits to be asked. */
const FEW_RECORDS = 500_000;

export function describeTable({ kind, key, intervalMillis, timeZone, retentionMillis }: Table): string[] {
  return [
    `${kind === 'measures' ? 'Measures' : 'Records'} by ${key.join(', ')}`,
    ...(kind === 'measures' && intervalMillis ? [`Every ${nameDuration(intervalMillis).replace(/^1 /, '')}`] : []),
    ...(timeZone === 'UTC' ? [] : [`Days of ${timeZone}`]),
    retentionMillis ? `Kept ${nameDuration(retentionMillis)}` : 'Kept forever',
  ];
}

interface TableProps {
  table: Table;
  pipeline: Pipeline;
  settings: URLSearchParams;
}

function Content({ table, pipeline, settings }: TableProps): ReactNode {
  if (table.columns.length === 0) {
    return <Empty title="Nothing feeds this table yet.">Point a StreamJob or a BatchView at it.</Empty>;
  }
  if (table.kind === 'measures') return <Totals table={table} settings={settings} />;
  const isCounting = (settings.get('show') ?? (table.intervalMillis ? 'counts' : 'records')) === 'counts';
  const records = pipeline.jobs.reduce((sum, job) => sum + (job.table === table.name ? job.written : 0), 0);
  const linkOf = (show: string): string => linkTo(`tables/${table.name}`, { show });
  return (
    <>
      <Tabs
        label="Ways to read the table"
        tabs={[
          [linkOf('records'), !isCounting, 'Records'],
          [linkOf('counts'), isCounting, 'Counts'],
        ]}
      />
      {isCounting ? (
        <Totals table={table} settings={settings} />
      ) : (
        <Records table={table} settings={settings} isSmall={records < FEW_RECORDS} />
      )}
    </>
  );
}

export function TablePage(props: TableProps): ReactNode {
  return (
    <Page title={props.table.name} about={describeTable(props.table).join(' · ')}>
      <Content {...props} />
    </Page>
  );
}
