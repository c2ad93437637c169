/** Looks a key up in a table of records, a page at a time. */
import { useState, type ReactNode, type SubmitEvent } from 'react';
import { rowsPath, saveRows, type RowsPage, type Table } from '../data/api.ts';
import { plainText, spellDuration } from '../data/format.ts';
import { useFetched } from '../data/loading.ts';
import { changeSettings, linkTo, searchOf, type Settings } from '../data/location.ts';
import { readPeriod, type Period } from '../data/periods.ts';
import { DownloadButton, Pager, Select } from '../parts/controls.tsx';
import { DataTable } from '../parts/data-table.tsx';
import { Icon } from '../parts/icon.tsx';
import { Card } from '../parts/layout.tsx';
import { PeriodPicker } from '../parts/period-picker.tsx';
import { Answer, Empty } from '../parts/states.tsx';

const PAGE_ROWS = 50;
const DAY = 86_400_000;
const ORDERS = [
  ['newest', 'Newest first'],
  ['oldest', 'Oldest first'],
] as const;

function timesOf(period: Period): Settings {
  if (period.kind === 'all') return {};
  if (period.kind === 'last') return { window: spellDuration(period.millis) };
  return { from: new Date(period.from).toISOString(), to: new Date(period.to).toISOString() };
}

function Results({ table, query, title }: { table: Table; query: Settings; title: string }): ReactNode {
  // Each page that has been passed, with the cursor that leads on from it.
  const [passed, setPassed] = useState<{ next: string; count: number }[]>([]);
  const page = useFetched<RowsPage>(
    rowsPath(table.name, { ...query, limit: String(PAGE_ROWS), cursor: passed.at(-1)?.next }),
  );
  const column = table.key[0]!;
  const to = (value: unknown): string =>
    linkTo(`tables/${table.name}`, { show: 'records', [`where.${column}`]: plainText(value) });
  const download = !!page.data?.rows.length && (
    <DownloadButton save={(signal) => saveRows(table.name, query, signal)} />
  );
  return (
    <Card title={title} actions={download}>
      <Answer of={page}>
        {({ columns, rows, next }) =>
          rows.length === 0 && passed.length === 0 ? (
            <Empty title="No records match.">A key must match exactly, leading zeros included.</Empty>
          ) : (
            <>
              <DataTable
                label={title}
                columns={columns}
                rows={rows}
                link={query[`where.${column}`] === undefined ? { column, to } : undefined}
              />
              <Pager
                first={passed.reduce((sum, { count }) => sum + count, 0)}
                count={rows.length}
                onBack={passed.length > 0 ? () => setPassed(passed.slice(0, -1)) : undefined}
                onOn={next && !page.isLoading ? () => setPassed([...passed, { next, count: rows.length }]) : undefined}
              />
            </>
          )
        }
      </Answer>
    </Card>
  );
}

interface RecordsProps {
  table: Table;
  settings: URLSearchParams;
  isSmall: boolean;
}

export function Records({ table, settings, isSmall }: RecordsProps): ReactNode {
  const [lookups, setLookups] = useState(0);
  const period = readPeriod(settings) ?? { kind: 'all' };
  const order = settings.get('order') === 'oldest' ? 'oldest' : 'newest';
  const filters = table.key.map((column) => [`where.${column}`, settings.get(`where.${column}`) ?? undefined] as const);
  const keys = filters.flatMap(([, value]) => value ?? []);
  const query: Settings = {
    ...Object.fromEntries(filters),
    ...(table.time && { ...timesOf(period), orderBy: `${order === 'newest' ? '-' : ''}${table.time}` }),
  };
  const submit = (event: SubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    const form = new FormData(event.currentTarget);
    changeSettings(Object.fromEntries(filters.map(([name]) => [name, (form.get(name) as string).trim() || undefined])));
    setLookups(lookups + 1);
  };
  const shown = { from: Date.now() - (period.kind === 'last' ? period.millis : DAY), to: Date.now() };
  const title = keys.length > 0 ? `Records of ${keys.join(', ')}` : 'All records';
  return (
    <>
      <form className="toolbar" role="search" onSubmit={submit}>
        {filters.map(([name, value], at) => (
          <KeyField key={name} label={table.key[at]!} name={name} linked={value ?? ''} />
        ))}
        <button className="primary">
          <Icon name="search" />
          Look up
        </button>
        <span className="spring" />
        {table.time && <PeriodPicker period={period} leastMillis={0} shown={shown} />}
        {table.time && (
          <Select label="Order" value={order} choices={ORDERS} onChange={(it) => changeSettings({ order: it })} />
        )}
      </form>
      {keys.length > 0 || isSmall || lookups > 0 ? (
        <Results key={`${lookups}${searchOf(query)}`} table={table} query={query} title={title} />
      ) : (
        <Empty title={`Give a ${table.key[0]} to look up.`}>
          Without one, every record in the range is read, which is slow.
        </Empty>
      )}
    </>
  );
}

/** Follows the address when that changes, without losing the focus. */
function KeyField({ label, name, linked }: { label: string; name: string; linked: string }): ReactNode {
  const [typed, setTyped] = useState({ over: linked, text: linked });
  if (typed.over !== linked) setTyped({ over: linked, text: linked });
  return (
    <label className="field wide">
      <span>{label}</span>
      <input
        type="search"
        name={name}
        autoComplete="off"
        spellCheck={false}
        value={typed.text}
        onChange={(event) => setTyped({ over: linked, text: event.target.value })}
      />
    </label>
  );
}
