/** The chart of some keys over time, and the same numbers as a table. */
import { useState, type ReactNode, type SubmitEvent } from 'react';
import { bucketsOf, type Buckets } from '../../pipeline/time-buckets.ts';
import { rowsPath, saveRows, type Row, type RowsPage } from '../data/api.ts';
import { nameDuration, spellDuration } from '../data/format.ts';
import { useWatched } from '../data/loading.ts';
import { changeSettings } from '../data/location.ts';
import { fixedSettings } from '../data/periods.ts';
import { Chart, type ChartProps } from '../parts/chart.tsx';
import { DownloadButton, durationChoices, Select } from '../parts/controls.tsx';
import { PagedTable } from '../parts/data-table.tsx';
import { Icon } from '../parts/icon.tsx';
import { Card } from '../parts/layout.tsx';
import { Answer, Empty, Liveness, Loading, Notice } from '../parts/states.tsx';
import {
  historyQuery,
  keyOf,
  labelOf,
  MOST_LINES,
  movingWindows,
  type Choices,
  type Drawing,
} from './totals-choices.ts';

interface HistoryProps {
  choices: Choices;
  drawing: Drawing;
}

const MOST_POINTS = 5000;

/** The start of every interval from that of the first row to that of `last`. */
function timesOf(buckets: Buckets, first: number, last: number): number[] {
  const times: number[] = [];
  for (
    let time = buckets.startOf(first * 1000);
    time <= last * 1000 && times.length < MOST_POINTS;
    time = buckets.endOf(time)
  ) {
    times.push(time / 1000);
  }
  return times;
}

function chartOf({ choices, drawing: { keys, colours } }: HistoryProps, rows: Row[]): ChartProps {
  const { table, groups, measure, period, interval } = choices;
  const buckets = bucketsOf(interval, table.timeZone === 'UTC' ? undefined : table.timeZone);
  const timeOf = (row: Row): number => Date.parse(row[table.time!] as string);
  const [first, last] = [timeOf(rows[0]!), timeOf(rows.at(-1)!)];
  const filling = buckets.startOf(Date.now() * 1000) / 1000;
  const { from, to } = period.kind === 'all' ? { from: first, to: last } : choices.shown;
  const times = timesOf(
    buckets,
    Math.max(first, from),
    period.kind === 'all' ? last : Math.min(to - 1, Math.max(last, filling)),
  );
  const values = new Map(rows.map((row) => [`${timeOf(row)}${JSON.stringify(keyOf(row, groups))}`, row[measure.name]]));
  const nothing = measure.function === 'count' || measure.function === 'sum' ? 0 : null;
  const lines = keys.map((key) => {
    const name = JSON.stringify(key);
    const points = times.map((time) => values.get(`${time}${name}`) ?? nothing);
    return {
      label: labelOf(key),
      colour: colours.get(name)!,
      values: points.map((it) => (it === null ? null : Number(it))),
    };
  });
  const margin = from === to ? interval : 0;
  return {
    label: `A chart of ${measure.name} for ${lines.map(({ label }) => label).join(', ')}. The table below it has the numbers.`,
    times,
    lines: lines.sort((a, b) => a.colour - b.colour),
    shown: { from: from - margin, to: to + margin },
    settledUntil: filling,
    onZoom: (start, end) =>
      changeSettings(
        fixedSettings(buckets.startOf(Math.floor(start) * 1000) / 1000, buckets.endOf(Math.floor(end) * 1000) / 1000),
      ),
  };
}

function Keys({ choices: { groups, keys: chosen }, drawing: { keys, colours, draw } }: HistoryProps): ReactNode {
  const add = (event: SubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    draw([...keys, [...new FormData(event.currentTarget).values()] as string[]]);
    event.currentTarget.reset();
  };
  const named = keys
    .map((key) => ({ key, colour: colours.get(JSON.stringify(key))! }))
    .sort((a, b) => a.colour - b.colour);
  return (
    <div className="keys">
      <ul aria-label="Keys in the chart">
        {named.map(({ key, colour }) => (
          <li key={colour} className="chip">
            <i className={`swatch series-${colour}`} />
            <bdi>{labelOf(key)}</bdi>
            <button
              type="button"
              aria-label={`Remove ${labelOf(key)}`}
              onClick={() => draw(keys.filter((it) => it !== key))}
            >
              <Icon name="close" />
            </button>
          </li>
        ))}
      </ul>
      <form onSubmit={add}>
        {groups.map(({ name }) => (
          <input
            key={name}
            name={`key.${name}`}
            aria-label={`${name} to add`}
            placeholder={name}
            required
            autoComplete="off"
          />
        ))}
        <button disabled={keys.length >= MOST_LINES}>Add</button>
        {chosen && (
          <button type="button" onClick={() => changeSettings({ key: undefined })}>
            Follow the top
          </button>
        )}
      </form>
    </div>
  );
}

function Plot({ page, ...props }: HistoryProps & { page: RowsPage }): ReactNode {
  const [isListed, setListed] = useState(false);
  const { choices, drawing } = props;
  const rows = page.rows.filter((row) => drawing.colours.has(JSON.stringify(keyOf(row, choices.groups))));
  if (rows.length === 0) return <Empty title="These keys have no rows in this range." />;
  return (
    <>
      {page.next && <Notice tone="warn">Only the start of the range is drawn. Take a longer interval.</Notice>}
      <Chart {...chartOf(props, rows)} />
      <details onToggle={(event) => setListed(event.currentTarget.open)}>
        <summary>Show the numbers</summary>
        {isListed && <PagedTable label="The chart's numbers" columns={page.columns} rows={rows.toReversed()} />}
      </details>
    </>
  );
}

export function History({ choices, drawing, isWaiting }: HistoryProps & { isWaiting: boolean }): ReactNode {
  const { table, groups, measure, interval, intervals, moving } = choices;
  const query = drawing.keys.length > 0 ? historyQuery(choices, drawing.keys) : undefined;
  const history = useWatched(query && rowsPath(table.name, query, 'watch'));
  const download = query && <DownloadButton save={(signal) => saveRows(table.name, query, signal)} />;
  const idle = isWaiting ? (
    <Loading />
  ) : (
    <Empty title="No keys are chosen.">Tick some in the ranking, or add one by name.</Empty>
  );
  return (
    <Card
      title={`${measure.name} per ${nameDuration(moving ?? interval).replace(/^1 /, '')}`}
      about={<Liveness of={history} />}
      actions={download}
    >
      <div className="toolbar">
        <Select
          label="Interval"
          value={spellDuration(interval)}
          choices={durationChoices(intervals)}
          onChange={(value) => changeSettings({ interval: value })}
        />
        <Select
          label="Moving window"
          value={moving ? spellDuration(moving) : ''}
          choices={[['', 'None'], ...durationChoices(movingWindows(interval))]}
          onChange={(value) => changeSettings({ moving: value || undefined })}
        />
      </div>
      {groups.length > 0 && <Keys choices={choices} drawing={drawing} />}
      {query ? (
        <Answer of={history}>{(page) => <Plot choices={choices} drawing={drawing} page={page} />}</Answer>
      ) : (
        idle
      )}
    </Card>
  );
}
