import { useState, type KeyboardEvent, type ReactNode } from 'react';
import { call, request, saveFile, type Source, type SqlAnswer } from '../data/api.ts';
import { formatElapsed, plural } from '../data/format.ts';
import { useAction } from '../data/loading.ts';
import { changeSettings } from '../data/location.ts';
import { DownloadButton } from '../parts/controls.tsx';
import { PagedTable, Time } from '../parts/data-table.tsx';
import { Card, Page } from '../parts/layout.tsx';
import { Empty, Failed, Loading, Notice } from '../parts/states.tsx';

type Result = SqlAnswer & { sql: string; millis: number };

function sampleOf({ name }: Source): string {
  return `select *\nfrom "${name}"\nlimit 100`;
}

function post(sql: string, signal: AbortSignal): RequestInit {
  return { method: 'POST', body: JSON.stringify({ sql }), signal };
}

async function run(sql: string, signal: AbortSignal): Promise<Result> {
  const began = performance.now();
  return { ...(await call<SqlAnswer>('v1/sql', post(sql, signal))), sql, millis: performance.now() - began };
}

function ResultCard({ result: { rows, columns, completeSince, sql, millis } }: { result: Result }): ReactNode {
  const save = async (signal: AbortSignal): Promise<void> =>
    saveFile('query.csv', [await (await request('v1/sql?format=csv', post(sql, signal))).blob()]);
  const about = (
    <span className="muted" role="status">
      {plural(rows.length, 'row')} in {formatElapsed(millis)}
    </span>
  );
  return (
    <Card title="Result" about={about} actions={rows.length > 0 && <DownloadButton save={save} />}>
      {completeSince && (
        <Notice tone="warn">
          Records that arrived before <Time time={completeSince} /> may be missing.
        </Notice>
      )}
      {rows.length > 0 ? <PagedTable label="Rows" columns={columns} rows={rows} /> : <Empty title="No rows." />}
    </Card>
  );
}

function Schema({ sources, onPick }: { sources: Source[]; onPick: (sql: string) => void }): ReactNode {
  return (
    <Card title="Sources">
      {sources.map((source) => (
        <details key={source.name} className="schema">
          <summary>{source.name}</summary>
          <dl>
            {source.fields.map(({ name, type }) => (
              <div key={name}>
                <dt>{name}</dt>
                <dd>{type}</dd>
              </div>
            ))}
          </dl>
          <button type="button" className="inline" onClick={() => onPick(sampleOf(source))}>
            Show 100 records of {source.name}
          </button>
        </details>
      ))}
    </Card>
  );
}

/** SQL that comes in a link waits to be run, since it may be costly. */
export function SqlPage({ sources, linked }: { sources: Source[]; linked: string | null }): ReactNode {
  const given = linked ?? (sources[0] ? sampleOf(sources[0]) : '');
  const [typed, setTyped] = useState({ over: given, text: given });
  if (typed.over !== given) setTyped({ over: given, text: given });
  const { start, cancel, data, failure, isLoading } = useAction<Result>();
  const submit = (sql: string): void => {
    setTyped({ over: given, text: sql });
    changeSettings({ sql });
    start((signal) => run(sql, signal));
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) submit(typed.text);
  };
  return (
    <Page title="SQL" about="One SELECT in DuckDB's dialect. Each source is a table of all its history.">
      <div className="console">
        <Card title="Query">
          <textarea
            aria-label="SQL"
            rows={8}
            spellCheck={false}
            autoCapitalize="off"
            value={typed.text}
            onChange={(event) => setTyped({ over: given, text: event.target.value })}
            onKeyDown={onKeyDown}
          />
          <div className="actions start">
            <button type="button" className="primary" onClick={isLoading ? cancel : () => submit(typed.text)}>
              {isLoading ? 'Cancel' : 'Run'}
            </button>
            <span className="muted hint">
              <kbd>Ctrl</kbd> or <kbd>⌘</kbd> + <kbd>Enter</kbd>
            </span>
          </div>
        </Card>
        <Schema sources={sources} onPick={submit} />
      </div>
      {isLoading && <Loading />}
      <Failed failure={failure} />
      {data && <ResultCard result={data} />}
    </Page>
  );
}
