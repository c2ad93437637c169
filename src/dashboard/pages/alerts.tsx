import type { ReactNode } from 'react';
import type { Alerts, AlertStatus } from '../data/api.ts';
import { formatRounded, plural } from '../data/format.ts';
import type { Loaded } from '../data/loading.ts';
import { linkTo } from '../data/location.ts';
import { Scroller, Time } from '../parts/data-table.tsx';
import { Card, Facts, Page } from '../parts/layout.tsx';
import { Answer, Badge, Empty, Notice, type Tone } from '../parts/states.tsx';

/** The most urgent first. */
const STATES: Record<AlertStatus['state'], [Tone, string]> = {
  firing: ['bad', 'Firing'],
  pending: ['warn', 'Pending'],
  unknown: ['plain', 'Unknown'],
  ok: ['good', 'OK'],
};

const EXAMPLE = 'alerts:\n  - {name: busy, measure: calls, window: 5m, above: 1000, for: 1m}';

function Groups({ alert: { name, groups, omitted } }: { alert: AlertStatus }): ReactNode {
  return (
    <Scroller label={`Groups of ${name}`}>
      <table>
        <thead>
          <tr>
            <th scope="col">Group</th>
            <th scope="col">State</th>
            <th scope="col">Holds since</th>
            <th scope="col" className="number">
              Value
            </th>
          </tr>
        </thead>
        <tbody>
          {groups.map(({ labels, value, since, firedAt }, at) => (
            <tr key={at}>
              <td>
                <bdi>
                  {Object.entries(labels)
                    .map((pair) => pair.join(': '))
                    .join(' · ')}
                </bdi>
              </td>
              <td>
                <Badge tone={firedAt ? 'bad' : 'warn'}>{firedAt ? 'Firing' : 'Pending'}</Badge>
              </td>
              <td>
                <Time time={since} />
              </td>
              <td className="number">{formatRounded(value)}</td>
            </tr>
          ))}
        </tbody>
      </table>
      {omitted > 0 && <p className="muted">It also holds for {plural(omitted, 'more group')}.</p>}
    </Scroller>
  );
}

function AlertCard({ alert }: { alert: AlertStatus }): ReactNode {
  const { table, name, state, summary, condition, threshold, value, evaluatedAt, error, webhook, labels } = alert;
  const [tone, word] = STATES[state];
  const since = alert.groups.map((group) => group.since).sort()[0];
  const isGrouped = Object.keys(alert.groups[0]?.labels ?? {}).length > 0;
  const badges = (
    <>
      <Badge tone={tone}>{word}</Badge>
      {Object.entries(labels).map(([label, text]) => (
        <Badge key={label} tone="plain">
          {label}: {text}
        </Badge>
      ))}
    </>
  );
  return (
    <Card title={name} about={badges}>
      {summary && <p className="summary">{summary}</p>}
      <p className="muted">
        Fires when {condition}
        {alert.for && ` for ${alert.for}`}.
      </p>
      {error && <Notice tone="warn">{error}</Notice>}
      {webhook?.error && <Notice tone="warn">{webhook.error}</Notice>}
      <Facts
        facts={[
          ['Value', value === null ? 'No data' : formatRounded(value)],
          ['Threshold', formatRounded(threshold)],
          ['Holds since', since ? <Time time={since} /> : '–'],
          ['Table', <a href={linkTo(`tables/${table}`)}>{table}</a>],
          ['Evaluated', evaluatedAt ? <Time time={evaluatedAt} /> : 'Not yet'],
          ['Webhook', webhook ? `${webhook.host}${webhook.waiting > 0 ? `, ${webhook.waiting} to send` : ''}` : 'None'],
        ]}
      />
      {isGrouped && <Groups alert={alert} />}
    </Card>
  );
}

function list({ alerts }: Alerts): ReactNode {
  if (alerts.length === 0) {
    return (
      <Empty title="No table has alerts.">
        Add them to a ServingTable:
        <pre>{EXAMPLE}</pre>
      </Empty>
    );
  }
  const urgency = ({ state }: AlertStatus): number => Object.keys(STATES).indexOf(state);
  return alerts
    .toSorted((a, b) => urgency(a) - urgency(b))
    .map((alert) => <AlertCard key={`${alert.table}/${alert.name}`} alert={alert} />);
}

export function AlertsPage({ alerts }: { alerts: Loaded<Alerts> }): ReactNode {
  return (
    <Page title="Alerts" about="Conditions that the serving workers watch">
      <Answer of={alerts}>{list}</Answer>
    </Page>
  );
}
