/** A progress bar on standard error. It draws only on a terminal, so that logs and pipes stay clean. */

export type Unit = 'bytes' | 'records';

export interface Progress {
  /** A total of 0 means that it is not known. */
  update(done: number, total: number): void;
  /** Wipes the bar. A later update draws it again. */
  finish(): void;
}

export interface Terminal {
  isTTY?: boolean;
  columns?: number;
  write(text: string): unknown;
}

/** Work that ends sooner than this shows no bar at all. */
const REDRAW_MILLIS = 200;
const BAR_CELLS = 24;
const WIPE_LINE = '\r\x1b[K';
const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

function amount(value: number, unit: Unit): string {
  if (unit === 'records') return Math.round(value).toLocaleString('en-US');
  const power = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log10(Math.max(value, 1)) / 3));
  return `${(value / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${BYTE_UNITS[power]}`;
}

function timeLeft(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)}s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)}m` : `${(seconds / 3600).toFixed(1)}h`;
}

function describe(done: number, total: number, perSecond: number, unit: Unit): string {
  const noun = unit === 'records' ? ' records' : '';
  const rate = `${amount(perSecond, unit)}/s`;
  if (total <= 0) return `${amount(done, unit)}${noun}, ${rate}`;
  const share = Math.min(1, Math.max(0, done / total));
  const bar = '='.repeat(Math.floor(share * BAR_CELLS)).padEnd(BAR_CELLS);
  const left = perSecond > 0 && share < 1 ? `, ${timeLeft((total - done) / perSecond)} left` : '';
  return `[${bar}] ${Math.floor(share * 100)}% of ${amount(total, unit)}${noun}, ${rate}${left}`;
}

export function startProgress(
  label: string,
  unit: Unit,
  terminal: Terminal = process.stderr,
  now: () => number = () => performance.now(),
): Progress {
  if (!terminal.isTTY || process.env.TERM === 'dumb') return { update: () => undefined, finish: () => undefined };
  // A label may be a file's name. One cell a character keeps the line from wrapping, and escapes from acting.
  const name = label.replace(/[^\x20-\x7e\xa1-\u024f\u0370-\u052f]/gu, '?');
  const started = now();
  let drawnAt = started;
  let showing = false;
  let doneAtFirst: number | undefined;
  return {
    update(done, total) {
      doneAtFirst ??= done;
      if (now() - drawnAt < REDRAW_MILLIS) return;
      drawnAt = now();
      showing = true;
      const perSecond = (Math.max(0, done - doneAtFirst) * 1000) / (drawnAt - started);
      const line = `${name} ${describe(done, total, perSecond, unit)}`;
      terminal.write(WIPE_LINE + line.slice(0, (terminal.columns || 80) - 1));
    },
    finish() {
      if (showing) terminal.write(WIPE_LINE);
      showing = false;
    },
  };
}
