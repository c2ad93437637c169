/**
 * A real OpenSSH server that offers only SFTP, with keys of its own. Its one account exists only for it, through
 * nss_wrapper, and has the rights of whoever runs the tests. Debian has them as openssh-server and libnss-wrapper.
 */
import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';

const run = promisify(execFile);
/** Not internal-sftp, which lists folders twice over under nss_wrapper. */
const SFTP_SERVER = '/usr/lib/openssh/sftp-server';
const USERNAME = 'collector';

async function freePort(host: string): Promise<number> {
  const probe = createServer();
  await once(probe.listen(0, host), 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

async function makeKey(file: string, type: string, passphrase = '') {
  await run('ssh-keygen', ['-q', '-t', type, '-N', passphrase, '-a', '1', '-C', '', '-f', file]);
  return {
    privateKey: await readFile(file, 'utf8'),
    publicKey: (await readFile(`${file}.pub`, 'utf8')).trim(),
    fingerprint: (await run('ssh-keygen', ['-l', '-f', file])).stdout.split(' ')[1]!,
  };
}

export async function startOpenSsh(host = '127.0.0.1') {
  const folder = await mkdtemp(join(tmpdir(), 'headrace-sshd-'));
  const at = (name: string) => join(folder, name);
  const [{ uid, gid }, password, passphrase, port] = [userInfo(), randomUUID(), randomUUID(), await freePort(host)];
  const hostKeys = { ed25519: await makeKey(at('ed25519'), 'ed25519'), ecdsa: await makeKey(at('ecdsa'), 'ecdsa') };
  const [plain, locked] = [await makeKey(at('plain'), 'ecdsa'), await makeKey(at('locked'), 'ed25519', passphrase)];
  const hash = (await run('openssl', ['passwd', '-6', password])).stdout.trim();
  const config = [
    ...[`ListenAddress ${host}:${port}`, `HostKey ${at('ed25519')}`, `HostKey ${at('ecdsa')}`, 'PidFile none'],
    ...[`AuthorizedKeysFile ${at('authorized')}`, 'StrictModes no', 'UsePAM no', 'PermitRootLogin yes'],
    ...[`Subsystem sftp ${SFTP_SERVER}`, `ForceCommand ${SFTP_SERVER}`, 'DisableForwarding yes'],
  ];
  const files = {
    config: config.join('\n'),
    authorized: `${plain.publicKey}\n${locked.publicKey}`,
    passwd: `${USERNAME}:${hash}:${uid}:${gid}::${at('home')}:/bin/sh\nsshd:*:65534:65534::/run/sshd:/bin/false`,
    group: `${USERNAME}:x:${gid}:`,
  };
  await Promise.all(Object.entries(files).map(([name, text]) => writeFile(at(name), `${text}\n`)));
  await Promise.all([mkdir(at('home')), uid === 0 && mkdir('/run/sshd', { recursive: true })]);
  const env = { LD_PRELOAD: 'libnss_wrapper.so', NSS_WRAPPER_PASSWD: at('passwd'), NSS_WRAPPER_GROUP: at('group') };
  const child = spawn('/usr/sbin/sshd', ['-D', '-e', '-f', at('config')], { env, stdio: ['ignore', 'ignore', 'pipe'] });
  const log: string[] = [];
  await new Promise((resolve, reject) => {
    createInterface(child.stderr).on('line', (line) => (log.push(line), line.includes('listening') && resolve(line)));
    child.on('error', reject).on('exit', () => reject(new Error(`sshd has ended:\n${log.join('\n')}`)));
  });
  return {
    ...{ host, port, username: USERNAME, home: at('home'), hostKeys, log },
    /** The contents of a Secret, for each way to log in. */
    logins: {
      password: { password: `${password}\n` },
      key: { 'ssh-privatekey': plain.privateKey },
      'key with a passphrase': { 'ssh-privatekey': locked.privateKey, passphrase },
    },
    async close() {
      child.kill();
      await rm(folder, { recursive: true, force: true });
    },
  };
}
