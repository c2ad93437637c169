/** A pseudonym is the first 128 bits of a value's HMAC-SHA-256, in hexadecimal. Spaces around the value do not count. */
import { createHmac } from 'node:crypto';
import { HeadraceError } from './errors.ts';

const DIGITS = 32;
const SHORTEST_KEY = 16;

export function isPseudonym(text: string): boolean {
  return new RegExp(`^[0-9a-f]{${DIGITS}}$`).test(text);
}

/** White space around the secret does not count either, so that a file's last line end changes no pseudonym. */
export function pseudonymizer(secret: string, what: string): (value: string) => string {
  const key = Buffer.from(secret.trim());
  if (key.length < SHORTEST_KEY) {
    throw new HeadraceError(
      'secret-missing',
      `${what} has fewer than ${SHORTEST_KEY} bytes. Make one with "openssl rand -hex 32".`,
    );
  }
  return (value) =>
    createHmac('sha256', key)
      .update(value.replace(/^ +| +$/g, ''))
      .digest('hex')
      .slice(0, DIGITS);
}
