/** SSH host keys, in the forms in which OpenSSH's tools print them. */
import { createHash } from 'node:crypto';

/** `key` is in SSH's wire format. */
export function fingerprint(key: Buffer): string {
  return `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;
}

/** Takes a fingerprint, a public key, or a line of known_hosts, ssh-keyscan or ssh-keygen -l. */
export function fingerprintOf(text: string): string | undefined {
  const given = /(?:^|\s)(SHA256:[A-Za-z0-9+/]{43})=?(?:\s|$)/.exec(text)?.[1];
  if (given) return given;
  // A marker such as @revoked or @cert-authority says that the key is not the host's.
  const [, type = '', base64 = ''] = /^(?:[^@\s]\S*\s+)?((?:ssh|ecdsa)-\S+)\s+(AAAA\S+)/.exec(text.trim()) ?? [];
  const key = Buffer.from(base64, 'base64');
  return type && key.toString('latin1', 4, 4 + type.length) === type ? fingerprint(key) : undefined;
}
