import { appendFile, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { remoteFileSource, sourceAt, storeAt } from '../../../../../test/ingest/file-source.ts';
import { startOpenSsh } from '../../../../../test/ingest/openssh.ts';
import { sftpPlace } from '../../../../../test/ingest/places.ts';
import { csv, embeddedBackends, until } from '../../../../../test/ingest/rig.ts';
import type { Sftp } from '../../../../crds/source-inputs.ts';

const backends = embeddedBackends();
const server = await startOpenSsh();
afterAll(() => server.close());

describe('an OpenSSH server', () => remoteFileSource(backends, () => sftpPlace(server)));

async function readWith(changes: Partial<Sftp>, secret: Record<string, string> = server.logins.key) {
  const place = await sftpPlace(server);
  const source = await sourceAt(backends, { ...place, secret }, { sftp: { ...place.files.sftp!, ...changes } });
  await place.put('in/a.csv', csv(['a,1']));
  const { records, held } = await source.once();
  return held[0]?.reason ?? records;
}

it.each(Object.entries(server.logins))('logs in by %s', async (_, secret) => {
  expect(await readWith({}, secret)).toBe(1);
});

it.each([
  ["a fingerprint of a key that is not the server's first", server.hostKeys.ecdsa.fingerprint],
  ['a line of ssh-keyscan', `[127.0.0.1]:22 ${server.hostKeys.ecdsa.publicKey}`],
])('knows the host by %s', async (_, key) => {
  expect(await readWith({ hostKeys: [key] })).toBe(1);
});

it('sends no password to a host with another key, and shows the keys that it has', async () => {
  const before = server.log.length;
  const reason = await readWith({ hostKeys: [`SHA256:${'A'.repeat(43)}`] }, server.logins.password);
  expect(reason).toContain(`${server.hostKeys.ed25519.fingerprint}, ${server.hostKeys.ecdsa.fingerprint}`);
  expect(server.log.slice(before).join()).not.toContain('password');
});

it('explains a refused login without its password, and does not hammer the server', async () => {
  const before = server.log.length;
  const { find } = await storeAt({ ...(await sftpPlace(server)), secret: { password: 'not this one' } });
  for (let tries = 0; tries < 3; tries++) {
    const problem = /^collector@127\.0\.0\.1:\d+ refused the login\. Check the username, and the Secret login\.$/;
    expect(await find('sweep')).toMatchObject([{ problem: expect.stringMatching(problem) }]);
  }
  await until(() =>
    expect(server.log.slice(before).filter((line) => line.includes('Failed password'))).toHaveLength(1),
  );
});

it('explains a key that lacks its passphrase, and a folder that is missing', async () => {
  const key = server.logins['key with a passphrase']['ssh-privatekey'];
  expect(await readWith({}, { 'ssh-privatekey': key })).toContain('its passphrase under the key passphrase');
  expect(await readWith({ path: 'nowhere' })).toMatch(/:nowhere does not exist/);
});

it('follows a file that is uploaded in place, and no link', async () => {
  const source = await sourceAt(backends, await sftpPlace(server));
  const file = join(source.root, 'in/a.csv');
  await source.put('in/a.csv', csv([]));
  await symlink(file, join(source.root, 'in/link.csv'));
  source.watch();
  const rows = Array.from({ length: 5 }, (_, at) => `a,${at}`);
  for (const [at, row] of rows.entries()) {
    await appendFile(file, `${row}\n`);
    await until(async () => expect(await source.sound()).toEqual(rows.slice(0, at + 1)));
  }
  const held = [{ path: 'link.csv', reason: expect.stringContaining('symbolic link') }];
  await until(async () => expect((await source.progress()).held).toEqual(held));
});
