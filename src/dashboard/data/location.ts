/** All that a page shows is in the fragment of its address, which can be shared, and which no server or proxy logs. */
import { useMemo, useSyncExternalStore } from 'react';

export type Settings = Record<string, string | string[] | undefined>;

export interface Place {
  page: string;
  name: string;
  settings: URLSearchParams;
}

export function searchOf(settings: Settings, start?: URLSearchParams): string {
  const search = new URLSearchParams(start);
  for (const [name, given] of Object.entries(settings)) {
    search.delete(name);
    for (const value of [given ?? []].flat()) search.append(name, value);
  }
  return search.size > 0 ? `?${search.toString()}` : '';
}

export function linkTo(path: string, settings: Settings = {}): string {
  return `#/${path}${searchOf(settings)}`;
}

function placeOf(hash: string): Place {
  const [path = '', search] = hash.replace(/^#\/?/, '').split(/\?(.*)/s);
  const [page = '', name = ''] = path.split('/');
  return { page, name, settings: new URLSearchParams(search) };
}

/** Changes some settings of the present page. Undefined removes one. */
export function changeSettings(changes: Settings): void {
  location.hash = `${location.hash.split('?')[0]}${searchOf(changes, placeOf(location.hash).settings)}`;
}

function subscribe(listener: () => void): () => void {
  addEventListener('hashchange', listener);
  return () => removeEventListener('hashchange', listener);
}

export function usePlace(): Place {
  const hash = useSyncExternalStore(subscribe, () => location.hash);
  return useMemo(() => placeOf(hash), [hash]);
}
