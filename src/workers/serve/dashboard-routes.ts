/** Serves the built dashboard. Its files hold no data, and so need no token. */
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { Route } from '../http/route.ts';

/** This file is equally deep in src and in dist. */
const FOLDER = new URL('../../../dist/dashboard/', import.meta.url);

const FILES = [
  ['/', 'index.html', 'text/html; charset=utf-8'],
  ['/dashboard.js', 'dashboard.js', 'text/javascript; charset=utf-8'],
  ['/dashboard.css', 'dashboard.css', 'text/css; charset=utf-8'],
  ['/licenses.txt', 'licenses.txt', 'text/plain; charset=utf-8'],
  ['/icon.svg', 'icon.svg', 'image/svg+xml'],
] as const;

/** Nothing inline, nothing from elsewhere, and no text turned into markup. */
const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors', 'trusted-types'].map((directive) => `${directive} 'none'`),
  "require-trusted-types-for 'script'",
].join('; ');

const HEADERS = {
  'content-security-policy': POLICY,
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-cache',
  vary: 'accept-encoding',
};

interface Loaded {
  plain: Buffer;
  packed: Buffer;
  etag: string;
}

async function load(file: string): Promise<Loaded> {
  const plain = await readFile(new URL(file, FOLDER)).catch((cause: unknown) => {
    throw new HeadraceError('not-found', 'The dashboard has not been built. Run "npm run build".', { cause });
  });
  const etag = `W/"${createHash('sha256').update(plain).digest('base64url').slice(0, 16)}"`;
  return { plain, packed: await promisify(gzip)(plain), etag };
}

export function dashboardRoutes(): Route[] {
  return FILES.map(([path, file, type]) => {
    let loaded: Loaded | undefined;
    return {
      method: 'GET',
      path,
      access: 'open',
      async handle({ request: { headers }, response }) {
        const { plain, packed, etag } = (loaded ??= await load(file));
        if (headers['if-none-match'] === etag) return void response.writeHead(304, { ...HEADERS, etag }).end();
        const body = /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/.test(headers['accept-encoding'] ?? '') ? packed : plain;
        if (body === packed) response.setHeader('content-encoding', 'gzip');
        response.writeHead(200, { ...HEADERS, etag, 'content-type': type, 'content-length': body.length }).end(body);
      },
    };
  });
}
