/** What the readers of each network's messages share. */
import { isLosslessNumber } from 'lossless-json';

export type Message = Record<string, unknown>;

export interface Post {
  id: string;
  /** As the network wrote it, or in milliseconds since 1970. */
  time: string | number | undefined;
  userId: string | undefined;
  username: string | undefined;
  text: string;
  lang: string | undefined;
  isRepost: boolean;
  /** The network's own object. */
  raw: Message;
}

/** Something that the network sends by right, and that is no post. */
export const CONTROL = 'control';

/** What one message holds. An entry is undefined where a page has something that is no post. */
export type Findings = (Post | typeof CONTROL | undefined)[];

/** Undefined for a message of another network. */
export type Network = (message: Message) => Findings | undefined;

export function isMessage(value: unknown): value is Message {
  return value !== null && typeof value === 'object' && !Array.isArray(value) && !isLosslessNumber(value);
}

export function objectAt(value: unknown): Message {
  return isMessage(value) ? value : {};
}

export function objectsAt(value: unknown): Message[] {
  return Array.isArray(value) ? value.map(objectAt) : [];
}

export function textAt(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

export function idAt(value: unknown): string | undefined {
  return typeof value === 'number' || isLosslessNumber(value) ? value.toString() : textAt(value);
}
