import { memo, useState, type ReactNode } from 'react';
import type { AlertStatus, Pipeline } from './data/api.ts';
import { formatShort } from './data/format.ts';
import type { Loaded } from './data/loading.ts';
import { linkTo, type Place } from './data/location.ts';
import { LOCAL_ZONE, theme, THEMES, token, usePreference, zone } from './data/preferences.ts';
import { countLetters } from './pages/dead-letters.tsx';
import { Select, type Choice } from './parts/controls.tsx';
import { Icon, type IconName } from './parts/icon.tsx';
import { Badge } from './parts/states.tsx';

const ZONES = [...new Set([LOCAL_ZONE, 'UTC', ...Intl.supportedValuesOf('timeZone')])].map((name): Choice => [
  name,
  name.replaceAll('_', ' '),
]);

const Preferences = memo(function Preferences(): ReactNode {
  const themes = THEMES.map((name): Choice => [name, `${name[0]!.toUpperCase()}${name.slice(1)}`]);
  return (
    <div className="preferences">
      <Select label="Time zone" value={usePreference(zone)} choices={ZONES} onChange={zone.set} />
      <Select label="Theme" value={usePreference(theme)} choices={themes} onChange={theme.set} />
      {usePreference(token) !== '' && (
        <button type="button" onClick={() => token.set('')}>
          Sign out
        </button>
      )}
    </div>
  );
});

interface SidebarProps {
  place: Place;
  status: Loaded<Pipeline>;
  alerts: AlertStatus[] | undefined;
  onSkip: () => void;
}

export function Sidebar({ place, status: { data: pipeline }, alerts = [], onSkip }: SidebarProps): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const firing = alerts.filter(({ state }) => state === 'firing').length;
  const letters = pipeline ? countLetters(pipeline) : 0;
  const current = place.page === 'tables' ? `tables/${place.name}` : place.page;
  const item = (path: string, icon: IconName, text: string, badge?: ReactNode): ReactNode => (
    <li key={path}>
      <a href={linkTo(path)} aria-current={path === current ? 'page' : undefined} onClick={() => setOpen(false)}>
        <Icon name={icon} />
        <span className="name">{text}</span>
        {badge}
      </a>
    </li>
  );
  return (
    <header className={isOpen ? 'sidebar open' : 'sidebar'}>
      <button type="button" className="skip" onClick={onSkip}>
        Skip to the page
      </button>
      <div className="brand">
        <a href={linkTo('')}>
          <img src="icon.svg" alt="" width={26} height={26} />
          Headrace
        </a>
        <button type="button" className="menu" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          <Icon name={isOpen ? 'close' : 'menu'} />
          Menu
        </button>
      </div>
      <nav aria-label="Pages">
        <ul>
          {item('', 'pipeline', 'Pipeline')}
          {item('alerts', 'alerts', 'Alerts', firing > 0 && <Badge tone="bad">{firing} firing</Badge>)}
          {item(
            'dead-letters',
            'letters',
            'Dead letters',
            letters > 0 && <Badge tone="plain">{formatShort(letters)}</Badge>,
          )}
          {item('sql', 'sql', 'SQL')}
        </ul>
        <p className="heading" id="tables-heading">
          Tables
        </p>
        <ul aria-labelledby="tables-heading">
          {pipeline?.tables.map(({ name, kind }) => item(`tables/${name}`, kind, name))}
        </ul>
      </nav>
      <Preferences />
    </header>
  );
}
