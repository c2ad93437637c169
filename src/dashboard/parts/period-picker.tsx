import { useState, type ReactNode } from 'react';
import { instantIn } from '../../pipeline/time-buckets.ts';
import { formatTime, spellDuration } from '../data/format.ts';
import { changeSettings } from '../data/location.ts';
import { fixedSettings, RANGES, type Period } from '../data/periods.ts';
import { usePreference, zone } from '../data/preferences.ts';
import { durationChoices, Select, type Choice } from './controls.tsx';

interface TimeProps {
  label: string;
  time: number;
  onChange: (time: number) => void;
}

function TimeInput({ label, time, onChange }: TimeProps): ReactNode {
  const timeZone = usePreference(zone);
  const given = formatTime(time, timeZone).replace(' ', 'T');
  // What is being typed is kept while it is not yet a time that can be taken.
  const [draft, setDraft] = useState<string>();
  const change = (text: string): void => {
    const wall = text >= '1700' && text < '2250' ? Date.parse(`${text}Z`) : NaN;
    setDraft(text);
    if (!Number.isNaN(wall)) onChange(instantIn(timeZone, wall * 1000) / 1000);
  };
  return (
    <label className="field">
      <span>{label}</span>
      <input
        type="datetime-local"
        step={1}
        value={draft ?? given}
        aria-invalid={draft !== undefined && !given.startsWith(draft || '?')}
        onChange={(event) => change(event.target.value)}
        onBlur={() => setDraft(undefined)}
      />
    </label>
  );
}

interface PickerProps {
  period: Period;
  /** No shorter range is offered. */
  leastMillis: number;
  /** Where a custom range starts out. */
  shown: { from: number; to: number };
}

export function PeriodPicker({ period, leastMillis, shown }: PickerProps): ReactNode {
  const choices: Choice[] = [
    ...durationChoices(
      RANGES.filter((millis) => millis >= leastMillis),
      'Last ',
    ),
    ['all', 'All time'],
    ['fixed', 'Custom'],
  ];
  const fix = (from: number, to: number): void => (from < to ? changeSettings(fixedSettings(from, to)) : undefined);
  const choose = (range: string): void => {
    if (range !== 'fixed') return changeSettings({ range, from: undefined, to: undefined });
    fix(Math.floor(shown.from / 1000) * 1000, Math.ceil(shown.to / 1000) * 1000);
  };
  const value = period.kind === 'last' ? spellDuration(period.millis) : period.kind;
  return (
    <>
      <Select label="Range" value={value} choices={choices} onChange={choose} />
      {period.kind === 'fixed' && (
        <>
          <TimeInput label="From" time={period.from} onChange={(from) => fix(from, period.to)} />
          <TimeInput label="To" time={period.to} onChange={(to) => fix(period.from, to)} />
        </>
      )}
    </>
  );
}
