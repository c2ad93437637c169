/** The CQL names of a namespace and its tables. These are part of the stored format. */
import { createHash } from 'node:crypto';

const LONGEST_NAME = 48;
const HASH_DIGITS = 16;

/**
 * A DNS label has no underscore, so putting one for each hyphen loses nothing. Any other name, or one too long, is cut
 * and given a hash. Only those take the full length, so the two kinds never meet.
 */
function identifier(prefix: string, name: string): string {
  const readable = prefix + name.replace(/[^a-z0-9]/g, '_');
  if (readable.length < LONGEST_NAME && /^[a-z0-9-]+$/.test(name)) return readable;
  const kept = LONGEST_NAME - HASH_DIGITS - 1;
  const hash = createHash('sha256').update(name).digest('hex').slice(0, HASH_DIGITS);
  return `${readable.slice(0, kept).padEnd(kept, '_')}_${hash}`;
}

export const REGISTERS_TABLE = 'registers';

export function keyspaceName(namespace: string): string {
  return identifier('headrace_', namespace);
}

/** `usage` is `t_usage`, and the system table `_index` is `s_index`. */
export function tableName(table: string): string {
  return table.startsWith('_') ? identifier('s_', table.slice(1)) : identifier('t_', table);
}
