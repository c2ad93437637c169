/**
 * A pin keeps the files of one version of a manifest, and of all later ones, from being deleted.
 *
 * A reader pins and then reads the head. An archiver moves the head and then reads the pins. So whatever an archiver
 * deletes without having seen a pin is absent from the version that the pin's reader finds.
 */
import { randomUUID } from 'node:crypto';
import type { Store } from '../store/store.ts';
import { readDocument, updateDocument } from './documents.ts';

interface StoredPin {
  id: string;
  version: number;
  expires: number;
}

export interface Pin {
  /** Whether it ever went unrenewed for so long that its files may be gone. */
  hasLapsed(): boolean;
  /** Never rejects: a pin that cannot be removed expires. */
  release(): Promise<void>;
}

export const PIN_MILLIS = 300_000;
const RENEWAL_MILLIS = 30_000;

function nameOf(source: string): string {
  return `archive-pins/${source}`;
}

export async function pinArchive(store: Store, source: string, version: number): Promise<Pin> {
  const id = randomUUID();
  const write = (own: StoredPin[]): Promise<unknown> =>
    updateDocument<StoredPin[]>(store, nameOf(source), (pins = []) => [
      ...pins.filter((pin) => pin.id !== id && pin.expires > Date.now()),
      ...own,
    ]);
  let expires = Date.now() + PIN_MILLIS;
  let lapsed = false;
  const hasLapsed = (): boolean => (lapsed ||= Date.now() >= expires);
  async function renew(): Promise<void> {
    const until = Date.now() + PIN_MILLIS;
    await write([{ id, version, expires: until }]);
    if (!hasLapsed()) expires = until;
  }
  await renew();
  let renewing = Promise.resolve();
  const timer = setInterval(() => {
    renewing = renewing.then(renew).catch(() => undefined);
  }, RENEWAL_MILLIS).unref();
  return {
    hasLapsed,
    async release() {
      clearInterval(timer);
      await renewing.then(() => write([])).catch(() => undefined);
    },
  };
}

/** Infinity when there is no pin. */
export async function oldestPinnedVersion(store: Store, source: string, now: number): Promise<number> {
  const pins = (await readDocument<StoredPin[]>(store, nameOf(source)))?.document ?? [];
  return Math.min(...pins.filter(({ expires }) => expires > now).map(({ version }) => version));
}
