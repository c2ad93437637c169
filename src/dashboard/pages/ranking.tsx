import type { ReactNode } from 'react';
import type { Row, RowsPage } from '../data/api.ts';
import { isNumeric, spellDuration } from '../data/format.ts';
import type { Loaded } from '../data/loading.ts';
import { changeSettings } from '../data/location.ts';
import { durationChoices, Select } from '../parts/controls.tsx';
import { Value } from '../parts/data-table.tsx';
import { Card } from '../parts/layout.tsx';
import { Answer, Empty, Liveness } from '../parts/states.tsx';
import { keyOf, labelOf, MOST_LINES, type Choices, type Drawing } from './totals-choices.ts';

interface RankingProps {
  choices: Choices;
  ranking: Loaded<RowsPage>;
  drawing: Drawing | undefined;
}

const SIZES = ['10', '25', '100'].map((size) => [size, size] as const);

function Entry({
  choices: { groups, measure },
  drawing,
  row,
  most,
}: Omit<RankingProps, 'ranking'> & { row: Row; most: number }): ReactNode {
  const key = keyOf(row, groups);
  const name = JSON.stringify(key);
  const colour = drawing?.colours.get(name);
  const others = drawing?.keys.filter((drawn) => JSON.stringify(drawn) !== name) ?? [];
  const share = isNumeric(measure) && most > 0 ? Math.abs(Number(row[measure.name])) / most : 0;
  const Tag = drawing ? 'label' : 'div';
  return (
    <li className={drawing && colour === undefined ? '' : `series-${colour ?? 0}`}>
      <Tag className="entry">
        {drawing && (
          <input
            type="checkbox"
            checked={colour !== undefined}
            disabled={others.length >= MOST_LINES}
            onChange={() => drawing.draw(colour === undefined ? [...others, key] : others)}
          />
        )}
        <span className="name" title={labelOf(key)}>
          {groups.length === 0 && 'Total'}
          {groups.map((column, at) => (
            <span key={column.name}>
              {at > 0 && ' · '}
              <Value value={row[column.name]} column={column} />
            </span>
          ))}
        </span>
        <b>
          <Value value={row[measure.name]} column={measure} />
        </b>
        <span className="bar">
          <span style={{ width: `${100 * share}%` }} />
        </span>
      </Tag>
    </li>
  );
}

export function Ranking({ choices, ranking, drawing }: RankingProps): ReactNode {
  const { groups, measure, top, window, windows } = choices;
  const list = ({ rows }: RowsPage): ReactNode => {
    if (rows.length === 0) return <Empty title="Nothing in this stretch of time.">Try a longer one.</Empty>;
    const most = Math.max(...rows.map((row) => Math.abs(Number(row[measure.name]))));
    return (
      <ol className="ranking">
        {rows.map((row) => (
          <Entry key={JSON.stringify(keyOf(row, groups))} choices={choices} drawing={drawing} row={row} most={most} />
        ))}
      </ol>
    );
  };
  return (
    <Card
      title={groups.length > 0 ? `Top ${top} by ${measure.name}` : `Total ${measure.name}`}
      about={<Liveness of={ranking} />}
    >
      <div className="toolbar">
        {windows.length > 0 && (
          <Select
            label="Window"
            value={window ? spellDuration(window) : ''}
            choices={[['', 'Whole range'], ...durationChoices(windows, 'Last ')]}
            onChange={(value) => changeSettings({ window: value || undefined })}
          />
        )}
        {groups.length > 0 && (
          <Select label="Rows" value={String(top)} choices={SIZES} onChange={(size) => changeSettings({ top: size })} />
        )}
      </div>
      <Answer of={ranking}>{list}</Answer>
    </Card>
  );
}
