import { useState, type ReactNode } from 'react';
import { call, type DeadLetter, type DeadLettersPage as Letters, type Pipeline, type Replay } from '../data/api.ts';
import { formatCount, plural } from '../data/format.ts';
import { useAction, useFetched, type Loaded } from '../data/loading.ts';
import { linkTo } from '../data/location.ts';
import { ConfirmButton } from '../parts/controls.tsx';
import { Time } from '../parts/data-table.tsx';
import { Page, Tabs } from '../parts/layout.tsx';
import { Answer, Badge, Empty, Failed, Notice } from '../parts/states.tsx';

const FIRST_LETTERS = 1000;
const MOST_LETTERS = 100_000;
const LETTERS_AT_A_TIME = 10;
const LONGEST_RAW = 4000;

/** Jobs of one source mostly reject the same records, so the job that has rejected most stands for them. */
function lettersOf({ jobs }: Pipeline, source: string): number {
  return Math.max(0, ...jobs.filter((job) => job.source === source).map(({ deadLetters }) => deadLetters));
}

export function countLetters(pipeline: Pipeline): number {
  return pipeline.sources.reduce((sum, { name }) => sum + lettersOf(pipeline, name), 0);
}

/** Reasons that differ only in the values that they quote are one. A group shows the words that its reasons share. */
function byReason(letters: DeadLetter[]): { id: string; title: string; letters: DeadLetter[] }[] {
  const VALUES = /("(?:[^"\\]|\\.)*"|(?<!\w)'[^']*'|\b\d+(?:\.\d+)?\b)/;
  const groups = new Map<string, { parts: string[]; letters: DeadLetter[] }>();
  for (const letter of letters) {
    const parts = letter.reason.split(VALUES);
    const id = parts.filter((_, at) => at % 2 === 0).join('\n');
    const group = groups.get(id) ?? { parts, letters: [] };
    group.parts = group.parts.map((part, at) => (part === parts[at] ? part : '…'));
    group.letters.push(letter);
    groups.set(id, group);
  }
  const listed = [...groups].map(([id, group]) => ({ id, title: group.parts.join(''), letters: group.letters }));
  return listed.sort((a, b) => b.letters.length - a.letters.length);
}

function Raw({ text }: { text: string }): ReactNode {
  const [isWhole, setWhole] = useState(text.length <= LONGEST_RAW);
  return (
    <pre>
      {isWhole ? text : text.slice(0, LONGEST_RAW)}
      {!isWhole && (
        <button type="button" className="inline" onClick={() => setWhole(true)}>
          … all {formatCount(text.length)} characters
        </button>
      )}
    </pre>
  );
}

function Letter({
  letter: { origin, line, reason, raw, rawBase64, jobs, arrived },
}: {
  letter: DeadLetter;
}): ReactNode {
  return (
    <li>
      <p className="muted">
        <Time time={arrived} /> · <bdi>{origin ?? 'the topic'}</bdi>
        {line !== null && `, line ${formatCount(line)}`} · rejected by {jobs.join(', ')}
      </p>
      <p className="reason">{reason}</p>
      {raw === '' ? <p className="absent">No bytes were kept.</p> : <Raw text={raw} />}
      {rawBase64 !== null && <p className="muted">These bytes are not UTF-8. In base64 they are:</p>}
      {rawBase64 !== null && <Raw text={rawBase64} />}
    </li>
  );
}

function Group({ title, letters, isFirst }: { title: string; letters: DeadLetter[]; isFirst: boolean }): ReactNode {
  const [isOpen, setOpen] = useState(isFirst);
  const [count, setCount] = useState(LETTERS_AT_A_TIME / 2);
  const newest = isOpen ? letters.toSorted((a, b) => Date.parse(b.arrived) - Date.parse(a.arrived)) : [];
  return (
    <details className="card group" open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <span className="reason">{title}</span>
        <Badge tone="plain">{formatCount(letters.length)}</Badge>
      </summary>
      <ul className="letters">
        {newest.slice(0, count).map((letter) => (
          <Letter key={`${letter.partition}/${letter.offset}/${letter.reason}`} letter={letter} />
        ))}
      </ul>
      {newest.length > count && (
        <button type="button" onClick={() => setCount(count + LETTERS_AT_A_TIME)}>
          Show more
        </button>
      )}
    </details>
  );
}

function Groups({ source, version }: { source: string; version: string }): ReactNode {
  const [limit, setLimit] = useState(FIRST_LETTERS);
  // While letters pour in, a page that is full would be fetched again and again to no end.
  const [fullAt, setFullAt] = useState<string>();
  const page = useFetched<Letters>(
    `v1/sources/${encodeURIComponent(source)}/dead-letters?limit=${limit}`,
    undefined,
    fullAt ?? version,
  );
  if (page.data?.next && fullAt === undefined) setFullAt(version);
  const list = ({ rows, next }: Letters): ReactNode => (
    <>
      {rows.length === 0 && <Empty title="No dead letters.">No record of {source} has been rejected.</Empty>}
      {next && (
        <Notice tone="plain">
          These are the first {formatCount(rows.length)}, in the order of the log.{' '}
          {limit < MOST_LETTERS && (
            <button type="button" className="inline" onClick={() => setLimit(10 * limit)}>
              Read more
            </button>
          )}
        </Notice>
      )}
      {byReason(rows).map(({ id, ...group }, at) => (
        <Group key={id} {...group} isFirst={at === 0} />
      ))}
    </>
  );
  return <Answer of={page}>{list}</Answer>;
}

function Progress({ replay, pipeline }: { replay: Loaded<Replay>; pipeline: Pipeline }): ReactNode {
  if (!replay.data) return <Failed failure={replay.failure} />;
  const waiting = replay.data.views.flatMap((asked) => {
    const view = pipeline.views.find(({ table }) => table === asked.table);
    if (view && view.served.rebuild >= asked.asked.rebuild) return [];
    const isNewer = view?.lastRun?.startedAt !== asked.lastRun?.startedAt;
    return [{ table: asked.table, error: isNewer && !view?.running ? view?.lastRun?.error : undefined }];
  });
  const failed = waiting.find(({ error }) => error);
  if (failed)
    return (
      <Notice tone="bad">
        The rebuild of {failed.table} failed. {failed.error}
      </Notice>
    );
  if (waiting.length > 0)
    return <Notice tone="busy">Rebuilding {waiting.map(({ table }) => table).join(', ')}…</Notice>;
  return (
    <Notice tone="good">
      Replayed into {plural(replay.data.views.length, 'table')}. Any record that is still listed was rejected again.
    </Notice>
  );
}

export function DeadLettersPage({ pipeline, source: named }: { pipeline: Pipeline; source: string }): ReactNode {
  const names = pipeline.sources.map(({ name }) => name);
  const [usual] = useState(() => names.find((name) => lettersOf(pipeline, name) > 0) ?? names[0]);
  const source = named || usual;
  const replay = useAction<Replay>();
  if (source === undefined) {
    return (
      <Page title="Dead letters">
        <Empty title="There are no sources yet." />
      </Page>
    );
  }
  const ask = (): void =>
    replay.start((signal) => call(`v1/sources/${source}/dead-letters/replay`, { method: 'POST', signal }));
  const button = (
    <ConfirmButton
      label="Replay"
      question={`Replay the dead letters of ${source}?`}
      isPrimary
      disabled={lettersOf(pipeline, source) === 0}
      onConfirm={ask}
    >
      Each table that lacks these records is rebuilt from history with its present logic. A record that now passes
      counts once, and the others stay here. So correct the source or the job first.
    </ConfirmButton>
  );
  const tabs = names.map((name): [string, boolean, ReactNode] => [
    linkTo(`dead-letters/${name}`),
    name === source,
    <>
      {name} <Badge tone="plain">{formatCount(lettersOf(pipeline, name))}</Badge>
    </>,
  ]);
  const counts = pipeline.jobs.filter((job) => job.source === source).map(({ deadLetters }) => deadLetters);
  return (
    <Page title="Dead letters" about="Records that were rejected, grouped by reason" actions={button}>
      <Tabs label="Sources" tabs={tabs} />
      <Progress replay={replay} pipeline={pipeline} />
      <Groups key={pipeline.views.map(({ active }) => active).join()} source={source} version={counts.join()} />
    </Page>
  );
}
