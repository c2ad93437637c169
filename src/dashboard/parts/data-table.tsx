import { useState, type ReactNode } from 'react';
import type { Column, Row } from '../data/api.ts';
import { formatCell, formatCount, formatTime, isNumeric } from '../data/format.ts';
import { usePreference, zone } from '../data/preferences.ts';
import { Pager } from './controls.tsx';

const LONGEST_CELL = 120;
const PAGE_ROWS = 100;

export function Time({ time }: { time: string | number }): ReactNode {
  const text = formatTime(new Date(time).getTime(), usePreference(zone));
  return <time dateTime={new Date(time).toISOString()}>{text}</time>;
}

/** Text is isolated, so that a right-to-left value cannot reorder what stands beside it. */
export function Value({ value, column }: { value: unknown; column: Column }): ReactNode {
  const timeZone = usePreference(zone);
  if (value === null || value === undefined) return <span className="absent">null</span>;
  const text = formatCell(value, column, timeZone);
  return text === '' ? <span className="absent">empty</span> : <bdi>{text}</bdi>;
}

function Cell({ value, column }: { value: unknown; column: Column }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const text = typeof value === 'string' || column.type === 'json' ? formatCell(value, column, 'UTC') : '';
  if (text.length <= LONGEST_CELL) {
    return (
      <td className={isNumeric(column) ? 'number' : ''}>
        <Value value={value} column={column} />
      </td>
    );
  }
  return (
    <td className={isOpen ? 'long' : ''}>
      <bdi>{isOpen ? text : text.slice(0, LONGEST_CELL)}</bdi>{' '}
      <button type="button" className="inline" onClick={() => setOpen(!isOpen)}>
        {isOpen ? 'less' : `… all ${formatCount(text.length)} characters`}
      </button>
    </td>
  );
}

/** Can be scrolled by keyboard. */
export function Scroller({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <div className="scroller" tabIndex={0} role="group" aria-label={label}>
      {children}
    </div>
  );
}

interface TableProps {
  label: string;
  columns: Column[];
  rows: Row[];
  /** Makes a column's values links. */
  link?: { column: string; to: (value: unknown) => string };
}

export function DataTable({ label, columns, rows, link }: TableProps): ReactNode {
  const cellOf = (row: Row, column: Column, at: number): ReactNode => {
    const value = row[column.name];
    if (link?.column !== column.name || value === null) return <Cell key={at} value={value} column={column} />;
    return (
      <td key={at} className={isNumeric(column) ? 'number' : ''}>
        <a href={link.to(value)}>
          <Value value={value} column={column} />
        </a>
      </td>
    );
  };
  return (
    <Scroller label={label}>
      <table>
        <thead>
          <tr>
            {columns.map((column, at) => (
              <th key={at} scope="col" className={isNumeric(column) ? 'number' : ''} title={column.type}>
                {column.name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={index}>{columns.map((column, at) => cellOf(row, column, at))}</tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}

/** For rows that are all at hand. */
export function PagedTable({ rows, ...table }: TableProps): ReactNode {
  const [wanted, setFirst] = useState(0);
  const first = wanted < rows.length ? wanted : 0;
  const shown = rows.slice(first, first + PAGE_ROWS);
  return (
    <>
      <DataTable {...table} rows={shown} />
      {rows.length > PAGE_ROWS && (
        <Pager
          first={first}
          count={shown.length}
          onBack={first > 0 ? () => setFirst(first - PAGE_ROWS) : undefined}
          onOn={first + PAGE_ROWS < rows.length ? () => setFirst(first + PAGE_ROWS) : undefined}
        />
      )}
    </>
  );
}
