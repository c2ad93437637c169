/** Writing to the terminal. Results go to standard output, and all else to standard error. */
import { once } from 'node:events';
import { Option } from 'commander';
import stringWidth from 'string-width';

export type OutputFormat = 'table' | 'json' | 'jsonl' | 'csv';

export function outputOption(): Option {
  return new Option('-o, --output <format>', 'how to print')
    .choices(['table', 'json', 'jsonl', 'csv'])
    .default('table');
}

/** Shows the characters that a terminal would act on, or that reorder a line, as escapes. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    character < ' '
      ? JSON.stringify(character).slice(1, -1)
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

export function tell(message: string): void {
  process.stderr.write(`${message.split('\n').map(printable).join('\n')}\n`);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}

/** `numeric` columns are aligned to the right. */
export function formatTable(names: string[], rows: string[][], numeric: readonly boolean[] = []): string {
  const lines = [names, ...rows].map((cells) => cells.map(printable));
  const widths = names.map((_, at) => lines.reduce((most, cells) => Math.max(most, widthOf(cells[at] ?? '')), 0));
  const pad = (cell: string, at: number): string => {
    const gap = ' '.repeat(widths[at]! - widthOf(cell));
    return numeric[at] ? gap + cell : cell + gap;
  };
  return lines.map((cells) => `${cells.map(pad).join('  ').trimEnd()}\n`).join('');
}
