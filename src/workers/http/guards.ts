/** Who may use a route. A guard throws to refuse. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { Access } from './route.ts';

export type Guard = (request: IncomingMessage, access: Access) => void;
export type Tokens = Partial<Record<Exclude<Access, 'open'>, string>>;

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

/** A token that is absent or empty opens nothing. */
export function tokenGuard(tokens: Tokens): Guard {
  const known = Object.entries(tokens).flatMap(([role, token]) =>
    token.trim() ? [{ role, digest: digest(token.trim()) }] : [],
  );
  return (request, access) => {
    if (access === 'open') return;
    const given = digest(/^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '');
    const roles = known.filter((token) => timingSafeEqual(token.digest, given)).map(({ role }) => role);
    if (roles.includes(access) || roles.includes('admin')) return;
    throw new HeadraceError(
      roles.length > 0 ? 'forbidden' : 'unauthorized',
      `This route needs "Authorization: Bearer TOKEN", with the ${access} token of the Secret headrace-tokens.`,
    );
  };
}

/** For a server without tokens: keeps out web pages, which can reach loopback by a form post or by DNS rebinding. */
export const loopbackGuard: Guard = ({ headers: { host = '', origin } }) => {
  const local = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i.test(host);
  if (local && (origin === undefined || origin === `http://${host}`)) return;
  throw new HeadraceError('forbidden', 'A local run answers only at localhost or 127.0.0.1, and not to other origins.');
};
