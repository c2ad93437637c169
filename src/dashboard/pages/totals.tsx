/** A table's leading keys, live, beside their history. */
import { useState, type ReactNode } from 'react';
import { rowsPath, type RowsPage, type Table } from '../data/api.ts';
import { isNumeric } from '../data/format.ts';
import { useFetched, useNow, useWatched, type Loaded } from '../data/loading.ts';
import { changeSettings } from '../data/location.ts';
import { defaultPeriod, grainOf, readPeriod, type Extent } from '../data/periods.ts';
import { Select } from '../parts/controls.tsx';
import { PeriodPicker } from '../parts/period-picker.tsx';
import { Answer, Empty } from '../parts/states.tsx';
import { History } from './history.tsx';
import { Ranking } from './ranking.tsx';
import { groupable, keyOf, MOST_LINES, rankingQuery, readChoices, type Choices, type Key } from './totals-choices.ts';

interface TotalsProps {
  table: Table;
  settings: URLSearchParams;
}

const LEADERS = 5;
const WAIT_FOR_ROWS_MILLIS = 2000;

/** Null while the table has no rows. */
function useExtent({ name, kind, time }: Table): Loaded<Extent | null> {
  const [attempt, setAttempt] = useState(0);
  const pathOf = (sign: string): string | undefined =>
    time
      ? rowsPath(name, { groupBy: kind === 'measures' ? 'none' : undefined, orderBy: `${sign}${time}`, limit: '1' })
      : undefined;
  const ends = [
    useFetched<RowsPage>(pathOf(''), undefined, attempt),
    useFetched<RowsPage>(pathOf('-'), undefined, attempt),
  ];
  const [first = NaN, last = NaN] = ends.map(({ data }) => Date.parse(data?.rows[0]?.[time!] as string));
  const isEmpty = ends.every(({ data }) => data) && Number.isNaN(first + last);
  const now = useNow(WAIT_FOR_ROWS_MILLIS);
  if (isEmpty && attempt !== now) setAttempt(now);
  const failure = ends.find((end) => end.failure)?.failure;
  return { data: isEmpty ? null : Number.isNaN(first + last) ? undefined : { first, last }, failure, isLoading: false };
}

/** A key keeps its colour for as long as it is drawn. */
function useColours(keys: Key[]): Map<string, number> {
  const [colours, setColours] = useState(new Map<string, number>());
  const names = keys.map((key) => JSON.stringify(key));
  if (names.length === colours.size && names.every((name) => colours.has(name))) return colours;
  const kept = new Map([...colours].filter(([name]) => names.includes(name)));
  const free = [...Array(MOST_LINES).keys()].filter((colour) => ![...kept.values()].includes(colour));
  for (const name of names) if (!kept.has(name)) kept.set(name, free.shift()!);
  setColours(kept);
  return kept;
}

function Toolbar({ choices }: { choices: Choices }): ReactNode {
  const { table, period, shown, measures, measure, groups } = choices;
  const groupings = new Map<string, string>([
    [table.key.join(), table.key.join(', ')],
    ...groupable(table).map(({ name }) => [name, name] as const),
    ['none', 'Nothing (the total)'],
  ]);
  return (
    <div className="toolbar">
      {table.time && <PeriodPicker period={period} leastMillis={grainOf(table)} shown={shown} />}
      {measures.length > 1 && (
        <Select
          label="Measure"
          value={measure.name}
          choices={measures.map(({ name }) => [name, name])}
          onChange={(name) => changeSettings({ measure: name })}
        />
      )}
      <Select
        label="Group by"
        value={groups.map(({ name }) => name).join() || 'none'}
        choices={[...groupings]}
        onChange={(by) => changeSettings({ by, key: undefined })}
      />
    </div>
  );
}

/** Made anew when the grouping changes, since rows of another grouping cannot stand in while new ones load. */
function Panels({ choices }: { choices: Choices }): ReactNode {
  const { table, groups, measure } = choices;
  const ranking = useWatched(rowsPath(table.name, rankingQuery(choices), 'watch'));
  const leaders = ranking.data?.rows.slice(0, LEADERS).map((row) => keyOf(row, groups)) ?? [];
  const keys = groups.length === 0 ? [[]] : (choices.keys ?? leaders);
  const colours = useColours(keys);
  const hasChart = table.time !== null && isNumeric(measure);
  // An empty value stands for no keys at all, as against the leaders.
  const draw = (drawn: Key[]): void =>
    changeSettings({ key: drawn.length > 0 ? drawn.map((key) => JSON.stringify(key)) : '' });
  const drawing = { keys, colours, draw };
  return (
    <div className={hasChart ? 'panels' : ''}>
      <Ranking choices={choices} ranking={ranking} drawing={hasChart && groups.length > 0 ? drawing : undefined} />
      {hasChart && <History choices={choices} drawing={drawing} isWaiting={!ranking.data && !ranking.failure} />}
    </div>
  );
}

function Explorer({ table, settings, extent }: TotalsProps & { extent?: Extent }): ReactNode {
  const now = useNow(1000);
  const [usual] = useState(() => defaultPeriod(table, extent, now));
  const period = table.time ? (readPeriod(settings) ?? usual) : { kind: 'all' as const };
  const choices = readChoices(table, settings, period, extent, now);
  return (
    <>
      <Toolbar choices={choices} />
      <Panels key={choices.groups.map(({ name }) => name).join()} choices={choices} />
    </>
  );
}

export function Totals({ table, settings }: TotalsProps): ReactNode {
  const extent = useExtent(table);
  // The extent only picks the first range, so a table that is too large to find it in is shown without it.
  if (!table.time || extent.failure?.isTemporary === false) return <Explorer table={table} settings={settings} />;
  return (
    <Answer of={extent}>
      {(found) =>
        found ? (
          <Explorer table={table} settings={settings} extent={found} />
        ) : (
          <Empty title="This table has no rows yet.">They show here as soon as they arrive.</Empty>
        )
      }
    </Answer>
  );
}
