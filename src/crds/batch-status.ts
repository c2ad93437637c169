/** What the operator reports about archives and views. */
import { Type, type Static, type TInteger, type TObject, type TString } from '@sinclair/typebox';
import { Choice } from './vocabulary.ts';

function Count(description: string): TInteger {
  return Type.Integer({ description, format: 'int64' });
}

function Time(description: string): TString {
  return Type.String({ description, format: 'date-time' });
}

export const ArchiveReport = Type.Object(
  {
    state: Choice(['Active', 'Stalled', 'Suspended', 'Disabled', 'NotInstalled'], {
      description: 'Disabled is by spec.archive.enabled. NotInstalled means that the chart was given no archive.',
    }),
    files: Type.Optional(Count('The Parquet files.')),
    bytes: Type.Optional(Count('Their size.')),
    records: Type.Optional(Count('The records that they hold.')),
    lag: Type.Optional(Count('The offsets that are in the log and not yet archived.')),
    completeSince: Type.Optional(Time('Records that arrived before this time may be missing. Absent when none is.')),
  },
  { description: "The source's archive. Its numbers are refreshed once a minute." },
);

const Running = Type.Object(
  {
    generation: Count('The view that it makes.'),
    startedAt: Time('When it began.'),
    records: Count('The records that it has read, refreshed once a minute.'),
  },
  { description: 'The run in progress.' },
);

const LastRun = Type.Object(
  {
    generation: Count('The view that it made, or would have made.'),
    startedAt: Time('When it began.'),
    duration: Type.String({ description: 'How long it took, such as 1m12.5s.' }),
    records: Count('The records that it read from history.'),
    rows: Count('The rows that it wrote.'),
    keptRanges: Count('The time ranges that it left as they were, since history no longer holds all their records.'),
    error: Type.Optional(Type.String({ description: 'Why it failed.' })),
  },
  { description: 'The last run that ended, or the last try of one.' },
);

/** On a BatchView, and on a ServingTable that has none. */
export const viewFields = {
  table: Type.Optional(Type.String({ description: 'The table whose views these are.' })),
  active: Type.Optional(Count('The generation of the view that queries read. 0 is the stream alone.')),
  activeBuiltAt: Type.Optional(Time('When the active view was finished.')),
  standby: Type.Optional(Count('The generation that a rollback brings back. Absent until a run has finished.')),
  job: Type.Optional(Type.String({ description: 'The Job that has not finished, if there is one.' })),
  running: Type.Optional(Running),
  lastRun: Type.Optional(LastRun),
};

export const triggerFields = {
  nextRun: Type.Optional(Time('When the schedule next starts a run.')),
  handled: Type.Optional(
    Type.Object(
      {
        run: Type.Optional(Type.String({ description: 'Of headrace.dev/run.' })),
        rollback: Type.Optional(Type.String({ description: 'Of headrace.dev/rollback.' })),
      },
      { description: 'The last values of the annotations that were acted on.' },
    ),
  ),
};

export type ArchiveReport = Static<typeof ArchiveReport>;
export type Views = Static<TObject<typeof viewFields>>;
