import { HeadraceError } from '../../pipeline/errors.ts';

/** Keys are also read from stored manifests, so none is trusted to stay inside the archive. */
export function checkKey(key: string): string {
  if (key.split('/').every((part) => !/^\.{0,2}$|[\\\0]/.test(part))) return key;
  throw new HeadraceError('bad-key', `${JSON.stringify(key)} is not a relative path with forward slashes.`);
}

export function checkPrefix(prefix: string): string {
  return prefix === '' ? '' : `${checkKey(prefix.replace(/\/$/, ''))}/`;
}
