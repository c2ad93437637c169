/** A view's generations, its latest runs and alternations, and the buttons that ask for more. */
import type { ReactNode } from 'react';
import { call, type View } from '../data/api.ts';
import { formatCount, formatElapsed, plural } from '../data/format.ts';
import { useAction } from '../data/loading.ts';
import { ConfirmButton } from '../parts/controls.tsx';
import { Scroller, Time } from '../parts/data-table.tsx';
import { Card, Facts } from '../parts/layout.tsx';
import { Badge, Failed, type Tone } from '../parts/states.tsx';

export function isAsked({ asked, served }: View): boolean {
  return asked.run > served.run || asked.rebuild > served.rebuild;
}

export function viewHealth(view: View): [Tone, string] {
  if (view.running) return ['busy', 'Running'];
  if (view.lastRun?.error) return ['bad', 'Failed'];
  if (isAsked(view)) return ['busy', 'Queued'];
  return view.lastRun ? ['good', 'Built'] : ['plain', 'Not run'];
}

function generationName(generation: number | null | undefined): string {
  return generation === undefined ? 'None' : generation === null ? 'The stream alone' : `Generation ${generation}`;
}

function Events({ view: { name, events } }: { view: View }): ReactNode {
  return (
    <Scroller label={`Runs of ${name}`}>
      <table>
        <thead>
          <tr>
            <th scope="col">When</th>
            <th scope="col">What</th>
            <th scope="col">Active after it</th>
            {['Records', 'Rows', 'Took'].map((title) => (
              <th key={title} scope="col" className="number">
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {events.toReversed().map(({ at, active, run }, index) => (
            <tr key={index}>
              <td>
                <Time time={at} />
              </td>
              <td className={run?.error ? 'long' : ''}>
                <Badge tone={!run ? 'warn' : run.error ? 'bad' : 'good'}>
                  {!run ? 'Rolled back' : run.error ? 'Failed' : 'Alternated'}
                </Badge>{' '}
                {run?.error}
              </td>
              <td>{generationName(active)}</td>
              <td className="number">{run && formatCount(run.records)}</td>
              <td className="number">{run && formatCount(run.rows)}</td>
              <td className="number">{run && formatElapsed(run.durationMillis)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}

export function ViewCard({ view }: { view: View }): ReactNode {
  const { name, table, active, standby, running, nextRun, events } = view;
  const { start, isLoading, failure } = useAction<unknown>();
  const post = (verb: string): void => start((signal) => call(`v1/views/${name}/${verb}`, { method: 'POST', signal }));
  const [tone, health] = viewHealth(view);
  const actions = (
    <>
      <ConfirmButton
        label="Roll back"
        question={`Roll ${name} back?`}
        disabled={isLoading || standby === undefined}
        onConfirm={() => post('rollback')}
      >
        The active and standby views of {table} change places at once. A run in progress fails.
      </ConfirmButton>
      <ConfirmButton
        label="Rebuild"
        question={`Rebuild ${name}?`}
        disabled={isLoading}
        onConfirm={() => post('rebuild')}
      >
        All of {table} is computed again from history. The present view answers until the new one is ready.
      </ConfirmButton>
    </>
  );
  return (
    <Card title={`View ${name}`} about={<Badge tone={tone}>{health}</Badge>} actions={actions}>
      <Failed failure={failure} />
      <Facts
        facts={[
          ['Active', generationName(active)],
          ['Standby', generationName(standby)],
          [
            'Being built',
            running ? `Generation ${running.generation}, ${plural(running.records, 'record')} read` : 'None',
          ],
          ['Next run', nextRun ? <Time time={nextRun} /> : 'Not scheduled'],
        ]}
      />
      {events.length > 0 && <Events view={view} />}
    </Card>
  );
}
