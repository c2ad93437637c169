import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

/** Where downloads and builds are kept between runs, outside the checkout. `HEADRACE_CACHE` moves it. */
export function cacheFolder(...parts: string[]): string {
  return resolve(process.env.HEADRACE_CACHE || join(tmpdir(), 'headrace-testbed'), ...parts);
}
