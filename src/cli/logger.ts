import { destination, levels, pino, type Logger } from 'pino';
import { HeadraceError } from '../pipeline/errors.ts';

/** JSON lines on standard error, at the level that HEADRACE_LOG_LEVEL names. */
export function createLogger(defaultLevel = 'info'): Logger {
  const level = process.env.HEADRACE_LOG_LEVEL || defaultLevel;
  const known = [...Object.keys(levels.values), 'silent'];
  if (!known.includes(level)) {
    throw new HeadraceError('bad-option', `HEADRACE_LOG_LEVEL is "${level}". Choose from: ${known.join(', ')}.`);
  }
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, base: undefined, formatters }, destination({ fd: 2, sync: true }));
}
