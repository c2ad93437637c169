import { readFileSync } from 'node:fs';

export const USAGE = readFileSync(new URL('usage.yaml', import.meta.url), 'utf8');
export const HEADER = 'timestamp,caller,callee,duration\n';
export const TOTALS = 'query usage --interval all --group-by none';
