/** What the browser remembers. The token lasts only as long as the tab. */
import { useSyncExternalStore } from 'react';

class Remembered {
  private readonly name: string;
  private readonly storage: () => Storage;
  private readonly listeners = new Set<() => void>();
  private value: string;

  constructor(name: string, storage: () => Storage, otherwise: string, isValid: (text: string) => boolean) {
    this.name = `headrace.${name}`;
    this.storage = storage;
    const stored = attempt(() => storage().getItem(this.name));
    this.value = stored && attempt(() => isValid(stored)) ? stored : otherwise;
  }

  readonly get = (): string => this.value;

  readonly set = (value: string): void => {
    this.value = value;
    attempt(() => (value === '' ? this.storage().removeItem(this.name) : this.storage().setItem(this.name, value)));
    for (const listener of this.listeners) listener();
  };

  readonly subscribe = (listener: () => void): (() => void) => {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  };
}

/** A browser may refuse storage altogether. */
function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

export const LOCAL_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;
export const THEMES = ['system', 'light', 'dark'];

const isZone = (timeZone: string): boolean => !!new Intl.DateTimeFormat('en', { timeZone });

export const token = new Remembered('token', () => sessionStorage, '', Boolean);
export const zone = new Remembered('zone', () => localStorage, LOCAL_ZONE, isZone);
export const theme = new Remembered(
  'theme',
  () => localStorage,
  'system',
  (text) => THEMES.includes(text),
);

export function usePreference({ subscribe, get }: Remembered): string {
  return useSyncExternalStore(subscribe, get);
}

const systemIsDark = matchMedia('(prefers-color-scheme: dark)');

function isDark(): boolean {
  return theme.get() === 'system' ? systemIsDark.matches : theme.get() === 'dark';
}

function onThemeChange(listener: () => void): () => void {
  const unsubscribe = theme.subscribe(listener);
  systemIsDark.addEventListener('change', listener);
  return () => (unsubscribe(), systemIsDark.removeEventListener('change', listener));
}

export function followTheme(): void {
  const apply = (): void => void (document.documentElement.dataset.theme = isDark() ? 'dark' : 'light');
  apply();
  onThemeChange(apply);
}

export function useIsDark(): boolean {
  return useSyncExternalStore(onThemeChange, isDark);
}
