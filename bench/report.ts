/** A result as Markdown, which reads well in a terminal too. */
import { ENGINES, type Engine, type Result } from './benchmark.ts';
import type { DeltaResult } from './delta.ts';
import { BATCH_LIMIT_MILLIS, quantile, type Figures } from './figures.ts';
import type { RebuildResult } from './rebuild.ts';
import { WORKS } from './works.ts';

const MEMORY_LIMIT_MEGABYTES = 512;

const COLUMNS: [heading: string, figure: keyof Figures, digits: number][] = [
  ['Records a second', 'recordsPerSecond', 0],
  ['Median batch, ms', 'medianBatchMillis', 0],
  ['95th percentile, ms', 'p95BatchMillis', 0],
  ['CPU a record, µs', 'cpuMicrosPerRecord', 1],
  ['Peak memory, MB', 'peakMegabytes', 0],
];

export function spell(value: number, digits = 0): string {
  if (!Number.isFinite(value)) return 'unknown';
  return value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

function withSpread(values: number[], digits: number): string {
  const [least, median, most] = [0, 0.5, 1].map((share) => spell(quantile(values, share), digits));
  return least === most ? median! : `${median} (${least}–${most})`;
}

function valuesOf({ runs }: Result, engine: Engine, figure: keyof Figures): number[] {
  return runs.filter((run) => run.engine === engine).map((run) => run[figure]);
}

export function table(rows: string[][]): string[] {
  const widths = rows[0]!.map((_, at) => Math.max(...rows.map((row) => row[at]!.length)));
  return rows
    .toSpliced(
      1,
      0,
      widths.map((width) => '-'.repeat(width)),
    )
    .map((row) => `| ${row.map((cell, at) => cell.padEnd(widths[at]!)).join(' | ')} |`);
}

/** A figure that could not be measured meets no target. */
function verdicts(result: Result, engines: Engine[]): { text: string; met: boolean }[] {
  const median = (engine: Engine, figure: keyof Figures): number => quantile(valuesOf(result, engine, figure), 0.5);
  const found = engines.map((engine) => ({
    text: `${engine}'s median batch is under a second`,
    met: median(engine, 'medianBatchMillis') < BATCH_LIMIT_MILLIS,
  }));
  if (!engines.includes('headrace')) return found;
  const peak = Math.max(...valuesOf(result, 'headrace', 'peakMegabytes'));
  found.push({ text: `headrace stays under ${MEMORY_LIMIT_MEGABYTES} MB`, met: peak < MEMORY_LIMIT_MEGABYTES });
  if (!engines.includes('spark')) return found;
  const { target } = WORKS[result.work];
  const ratio = median('headrace', 'recordsPerSecond') / median('spark', 'recordsPerSecond');
  return [
    ...found,
    { text: `headrace runs at ${target} times spark's rate or more: ${spell(ratio, 2)}`, met: ratio >= target },
  ];
}

export function verdictLine({ text, met }: { text: string; met: boolean }): string {
  return `- ${met ? 'Met' : 'NOT MET'}: ${text}`;
}

export function report(result: Result): string {
  const engines = ENGINES.filter((engine) => result.runs.some((run) => run.engine === engine));
  const rows = engines.map((engine) => [
    engine,
    ...COLUMNS.map(([, figure, digits]) => withSpread(valuesOf(result, engine, figure), digits)),
  ]);
  const offsets = result.sparkOffsets ? ` Spark's maxOffsetsPerTrigger was ${spell(result.sparkOffsets)}.` : '';
  return [
    `## ${result.work}: ${spell(result.records)} records`,
    '',
    `Each figure is the median of the rounds, with their range. Every answer was exact.${offsets}`,
    '',
    ...table([['Engine', ...COLUMNS.map(([heading]) => heading)], ...rows]),
    '',
    ...verdicts(result, engines).map(verdictLine),
    '',
  ].join('\n');
}

export function reportRebuilds({ runs, rawBytes, archiveBytes }: RebuildResult): string {
  const [small, large, fold] = runs;
  const [growth, share, size] = [large.seconds / small.seconds, fold.seconds / large.seconds, archiveBytes / rawBytes];
  const rows = runs.map(({ what, history, seconds, peakMegabytes, rows }) => [
    what,
    spell(history),
    spell(seconds, 1),
    spell(peakMegabytes),
    spell(rows),
  ]);
  const found = [
    { text: 'the large rebuild stays under 1 GB', met: large.peakMegabytes < 1000 },
    { text: `it takes no more than 12 times as long as the small one: ${spell(growth, 1)}`, met: growth <= 12 },
    { text: `the fold takes under a tenth of it: ${spell(share, 3)}`, met: share < 0.1 },
    {
      text: `the archive is under a third of the raw size: ${spell(size, 3)}, ${spell(archiveBytes / 1e6)} MB`,
      met: size < 1 / 3,
    },
  ];
  const headings = ['Run', 'Posts in history', 'Seconds', 'Peak memory, MB', 'Rows written'];
  return [
    '## rebuild',
    '',
    'Every view was exact.',
    '',
    ...table([headings, ...rows]),
    '',
    ...found.map(verdictLine),
    '',
  ].join('\n');
}

export function reportDelta({ records, gateways, partitions, runs }: DeltaResult): string {
  const rows = runs.flatMap((run) =>
    (['stateless', 'delta'] as const).map((job) => [
      run.table,
      job,
      ...COLUMNS.map(([, figure, digits]) => spell(run[job][figure], digits)),
    ]),
  );
  const found = runs.flatMap(({ table: into, stateless, delta, takeoverSeconds }) => [
    {
      text: `${into}: delta runs at 100,000 records a second or more. It has ${spell(delta.recordsPerSecond / stateless.recordsPerSecond, 2)} times the stateless rate`,
      met: delta.recordsPerSecond >= 100_000,
    },
    { text: `${into}: it stays under 1 GB`, met: delta.peakMegabytes < 1000 },
    {
      text: `${into}: a new owner takes over a partition in under 10 s. All ${partitions} took ${spell(takeoverSeconds, 1)} s`,
      met: takeoverSeconds / partitions < 10,
    },
  ]);
  return [
    `## delta: ${spell(records)} records of ${spell(gateways)} gateways`,
    '',
    'Every table added up exactly.',
    '',
    ...table([['Table', 'Job', ...COLUMNS.map(([heading]) => heading)], ...rows]),
    '',
    ...found.map(verdictLine),
    '',
  ].join('\n');
}
