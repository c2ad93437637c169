/** The Secrets that resources name: mounted in a pod, and given beside the resources in a local run. */
import { readFile, readlink } from 'node:fs/promises';
import { join } from 'node:path';
import { HeadraceError } from '../pipeline/errors.ts';
import { pause } from './retry.ts';

const ROTATION_POLL_MILLIS = 2000;

export interface Secrets {
  /** Undefined when there is no such Secret, or it has no such key. The value is as it was stored, line end and all. */
  find(name: string, key: string): Promise<string | undefined>;
  /** Rejects with `secret-missing` instead. */
  require(name: string, key: string): Promise<string>;
}

function secretsFrom(find: Secrets['find'], advice: string): Secrets {
  return {
    find,
    async require(name, key) {
      const value = await find(name, key);
      if (value !== undefined) return value;
      throw new HeadraceError('secret-missing', `There is no Secret ${name} with the key ${key}. ${advice}`);
    },
  };
}

/** `folder` holds a folder for each Secret, with a file for each key. */
export function mountedSecrets(folder: string | undefined): Secrets {
  return secretsFrom(async (name, key) => {
    if (folder === undefined || [name, key].some((part) => !/^(?!\.\.)[\w.-]+$/.test(part))) return undefined;
    return readFile(join(folder, name, key), 'utf8').catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw error;
      return undefined;
    });
  }, 'Create it in the namespace of the resource.');
}

/** Resolves on the signal, or once one of the mounted Secrets has changed. The kubelet then moves its link `..data`. */
export async function untilRotated(folder: string | undefined, names: string[], signal: AbortSignal): Promise<void> {
  const versions = async (): Promise<string> =>
    (await Promise.all(names.map((name) => readlink(join(folder ?? '', name, '..data')).catch(() => '')))).join();
  const first = await versions();
  while (!signal.aborted && (await versions()) === first) await pause(ROTATION_POLL_MILLIS, signal);
}

export function givenSecrets(given: ReadonlyMap<string, Record<string, string>> = new Map()): Secrets {
  return secretsFrom((name, key) => {
    const data = given.get(name) ?? {};
    return Promise.resolve(Object.hasOwn(data, key) ? data[key] : undefined);
  }, 'Give a YAML file with that Secret beside the pipeline.');
}
