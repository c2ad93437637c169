import { destination, levels, pino, type Logger } from 'pino';
import { HeadraceError } from '../pipeline/errors.ts';
import { tell } from './output.ts';

function tellPlainly(line: string): void {
  const { level, msg, ...rest } = JSON.parse(line) as Record<string, unknown>;
  const details = Object.entries(rest).filter(([name]) => name !== 'time');
  const suffix = details.map(([name, value]) => ` ${name}=${JSON.stringify(value)}`).join('');
  tell(`${String(level)}: ${String(msg)}${suffix}`);
}

/** Writes to standard error, at the level that HEADRACE_LOG_LEVEL names: JSON lines, or `plain` ones for a person. */
export function createLogger(defaultLevel = 'info', plain = false): Logger {
  const level = process.env.HEADRACE_LOG_LEVEL || defaultLevel;
  const known = [...Object.keys(levels.values), 'silent'];
  if (!known.includes(level)) {
    throw new HeadraceError('bad-option', `HEADRACE_LOG_LEVEL is "${level}". Choose from: ${known.join(', ')}.`);
  }
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino(
    { level, base: undefined, formatters },
    plain ? { write: tellPlainly } : destination({ fd: 2, sync: true }),
  );
}
