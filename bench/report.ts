/** A result as Markdown, which reads well in a terminal too. */
import { ENGINES, type Engine, type Result } from './benchmark.ts';
import { BATCH_LIMIT_MILLIS, quantile, type Figures } from './figures.ts';
import { WORKS } from './works.ts';

const MEMORY_LIMIT_MEGABYTES = 512;

const COLUMNS: [heading: string, figure: keyof Figures, digits: number][] = [
  ['Records a second', 'recordsPerSecond', 0],
  ['Median batch, ms', 'medianBatchMillis', 0],
  ['95th percentile, ms', 'p95BatchMillis', 0],
  ['CPU a record, µs', 'cpuMicrosPerRecord', 1],
  ['Peak memory, MB', 'peakMegabytes', 0],
];

function spell(value: number, digits = 0): string {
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

function table(rows: string[][]): string[] {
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
    ...verdicts(result, engines).map(({ text, met }) => `- ${met ? 'Met' : 'NOT MET'}: ${text}`),
    '',
  ].join('\n');
}
