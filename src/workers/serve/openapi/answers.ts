/** What the routes answer. The server and the dashboard take their types from here. Later versions may add fields. */
import { Type, type Static, type TNull, type TSchema, type TUnion } from '@sinclair/typebox';
import { MEASURE_FUNCTIONS } from '../../../crds/serving-table.ts';
import { Choice } from '../../../crds/vocabulary.ts';

function OrNull<T extends TSchema>(schema: T, description?: string): TUnion<[T, TNull]> {
  return Type.Union([schema, Type.Null()], description ? { description } : {});
}

const Text = Type.String();
const Count = Type.Integer({ minimum: 0 });
const Time = Type.String({ format: 'date-time' });
const Labels = Type.Unsafe<Record<string, string>>({ type: 'object', additionalProperties: Text });
const Next = OrNull(Text, 'The cursor of the next page. Null on the last.');

export const Problem = Type.Object({
  title: Type.Optional(Text),
  status: Type.Integer(),
  code: Type.String({ description: 'Stable across versions.' }),
  detail: Type.String({ description: 'What was wrong and what to do, for people.' }),
});

export const Accepted = Type.Object({ accepted: Count, skipped: Type.Optional(Count) });

const Fields = Type.Array(Type.Object({ name: Text, type: Text }));

export const SourceDescription = Type.Object({ name: Text, format: Type.Object({ type: Text }), fields: Fields });

export const Column = Type.Object({
  name: Text,
  type: Type.String({ description: 'string, integer, decimal, float, boolean, timestamp or json.' }),
  scale: Type.Optional(Count),
  function: Type.Optional(Choice(MEASURE_FUNCTIONS, { description: 'Present on a measure.' })),
});

const Rows = Type.Array(Type.Unsafe<Record<string, unknown>>({ type: 'object', additionalProperties: true }), {
  description: 'Flat objects. Integers are exact at any size, decimals are strings, and times are RFC 3339 in UTC.',
});

export const RowsPage = Type.Object({
  rows: Rows,
  columns: Type.Array(Column),
  view: OrNull(Type.Object({ generation: Count, finishedAt: Time }), 'The view behind the answer.'),
  next: Next,
});

export const SqlAnswer = Type.Object({
  rows: Rows,
  columns: Type.Array(Column),
  completeSince: OrNull(Time, 'Records that arrived before this may be missing.'),
});

export const DeadLetter = Type.Object({
  origin: OrNull(Text),
  line: OrNull(Count),
  reason: Text,
  raw: Text,
  rawBase64: OrNull(Text, 'The exact bytes, where they are not UTF-8.'),
  jobs: Type.Array(Text),
  arrived: Time,
  partition: Count,
  offset: Count,
});

export const DeadLettersPage = Type.Object({ rows: Type.Array(DeadLetter), next: Next });

const Requests = Type.Object({ run: Count, rebuild: Count });
const Generation = OrNull(Count, 'A generation. Null is the stream alone.');
const Run = Type.Object({
  generation: Count,
  startedAt: Time,
  durationMillis: Type.Integer(),
  records: Count,
  rows: Count,
  keptRanges: Count,
  error: OrNull(Text),
});

export const View = Type.Object({
  name: Text,
  table: Text,
  active: Generation,
  standby: Type.Optional(Generation),
  running: OrNull(Type.Object({ generation: Count, startedAt: Time, records: Count })),
  asked: Requests,
  served: Requests,
  lastRun: OrNull(Run),
});

export const Replay = Type.Object({ views: Type.Array(View) });

const ViewEvent = Type.Object({ at: Time, active: Generation, run: OrNull(Run, 'Null for a rollback.') });

const HeldFiles = Type.Array(Type.Object({ path: Text, reason: Text }));

const Source = Type.Object({
  name: Text,
  type: Text,
  partitions: OrNull(Count),
  offsets: OrNull(Count, 'How many offsets have been written to its log. Two readings give the rate.'),
  fields: Fields,
  files: Type.Object({
    finished: Count,
    partial: Count,
    held: HeldFiles,
    damaged: Type.Optional(HeldFiles),
    unlisted: Type.Optional(Count),
  }),
  trouble: Type.Optional(Type.String({ description: 'Why its topic or stream cannot be read.' })),
  archive: OrNull(
    Type.Object({ files: Count, bytes: Count, records: Count, lag: OrNull(Count), stalled: OrNull(Text) }),
  ),
});

const Job = Type.Object({
  name: Text,
  source: Text,
  table: Text,
  written: Type.Integer({ description: 'How many offsets it has worked through. Two readings give the rate.' }),
  lag: OrNull(Count, 'The offsets that queries do not show yet.'),
  lagSeconds: OrNull(Type.Number(), 'How long ago the oldest of them arrived.'),
  stalled: OrNull(Text),
  stateful: Type.Optional(Type.Boolean({ description: 'Present if a step remembers across records.' })),
  watermark: OrNull(Time, "The earliest watermark of such steps' partitions."),
  stateBytes: OrNull(Count, 'About what their state takes in memory.'),
  deadLetters: Count,
});

const Table = Type.Object({
  name: Text,
  kind: Choice(['measures', 'columns'] as const, {}),
  key: Type.Array(Text),
  time: OrNull(Text),
  intervalMillis: OrNull(Count),
  timeZone: Text,
  retentionMillis: OrNull(Count),
  columns: Type.Array(Column, { description: 'Empty until something feeds the table.' }),
});

const ListedView = Type.Object({
  ...View.properties,
  nextRun: OrNull(Time),
  sources: Type.Array(Text, { description: 'Those that its own SQL reads.' }),
  events: Type.Array(ViewEvent, { description: 'The latest runs and rollbacks, oldest first.' }),
});

export const Pipeline = Type.Object({
  sources: Type.Array(Source),
  jobs: Type.Array(Job),
  tables: Type.Array(Table),
  views: Type.Array(ListedView),
});

export const Erasure = Type.Object({
  source: Text,
  number: Count,
  askedAt: Time,
  fields: Type.Array(Text),
  done: Type.Boolean({ description: "Whether only the log's copy is left." }),
  archive: OrNull(Type.Object({ done: Type.Boolean(), records: OrNull(Count) })),
  tables: Type.Array(
    Type.Object({
      table: Text,
      done: Type.Boolean(),
      keptRanges: OrNull(Count, 'Those that history could not rebuild. There, only rows with the key in columns went.'),
      columns: Type.Array(Text),
      stepsStartedAt: OrNull(Time, 'Where history began, if that made stateful steps forget older records.'),
      error: OrNull(Text),
    }),
  ),
  log: Type.Object({ holdsRecords: Type.Boolean(), expiresAt: OrNull(Time) }),
});

export const AlertStatus = Type.Object({
  table: Text,
  name: Text,
  state: Choice(['ok', 'pending', 'firing', 'unknown'] as const, {}),
  summary: OrNull(Text),
  condition: Type.String({ description: 'In words.' }),
  threshold: Type.Number(),
  for: OrNull(Text),
  labels: Labels,
  value: OrNull(Type.Number(), 'The value that is furthest towards or past the threshold.'),
  evaluatedAt: OrNull(Time),
  error: OrNull(Text, 'Why the state is unknown.'),
  groups: Type.Array(Type.Object({ labels: Labels, value: Type.Number(), since: Time, firedAt: OrNull(Time) }), {
    description: 'Those for which the condition holds.',
  }),
  omitted: Type.Integer({ description: 'Further such groups, which are not tracked.' }),
  webhook: OrNull(Type.Object({ host: Text, waiting: Count, triedAt: OrNull(Time), error: OrNull(Text) })),
});

export const Alerts = Type.Object({ alerts: Type.Array(AlertStatus) });

export type Problem = Static<typeof Problem>;
export type Column = Static<typeof Column>;
export type RowsPage = Static<typeof RowsPage>;
export type SqlAnswer = Static<typeof SqlAnswer>;
export type DeadLetter = Static<typeof DeadLetter>;
export type DeadLettersPage = Static<typeof DeadLettersPage>;
export type Replay = Static<typeof Replay>;
export type Pipeline = Static<typeof Pipeline>;
export type AlertStatus = Static<typeof AlertStatus>;
export type Alerts = Static<typeof Alerts>;
