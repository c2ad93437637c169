/** Connects to an SSH server, checks its host key, and only then logs in. */
import ssh2, { type Client, type ConnectConfig, type ServerHostKeyAlgorithm } from 'ssh2';
import type { Sftp } from '../../../../crds/source-inputs.ts';
import { fingerprint, fingerprintOf } from '../../../../pipeline/host-key.ts';
import type { Secrets } from '../../../secrets.ts';
import { shutOut, unreachable } from '../file-store.ts';

type Credentials = Pick<ConnectConfig, 'password' | 'privateKey' | 'passphrase'>;

const TIMES = { readyTimeout: 20_000, keepaliveInterval: 10_000, keepaliveCountMax: 3 };

/** A server shows one key in a handshake, so each type that it has is asked for in turn. */
const ALGORITHMS: Record<string, ServerHostKeyAlgorithm[]> = {
  'ssh-ed25519': ['ssh-ed25519'],
  'ecdsa-sha2-nistp256': ['ecdsa-sha2-nistp256'],
  'ecdsa-sha2-nistp384': ['ecdsa-sha2-nistp384'],
  'ecdsa-sha2-nistp521': ['ecdsa-sha2-nistp521'],
  'ssh-rsa': ['rsa-sha2-512', 'rsa-sha2-256', 'ssh-rsa'],
};

export function addressOf({ username, host, port }: Sftp): string {
  return `${username}@${host.includes(':') ? `[${host}]` : host}${port === 22 ? '' : `:${port}`}`;
}

async function credentialsOf(secrets: Secrets, name: string): Promise<Credentials> {
  // A Secret made from a file ends in that file's line end.
  const line = async (key: string): Promise<string | undefined> =>
    (await secrets.find(name, key))?.replace(/\r?\n$/, '');
  const [password, privateKey, passphrase] = await Promise.all(['password', 'ssh-privatekey', 'passphrase'].map(line));
  if (password === undefined && privateKey === undefined) {
    throw shutOut(`There is no Secret ${name} with the key password or ssh-privatekey.`);
  }
  if (privateKey !== undefined && ssh2.utils.parseKey(privateKey, passphrase) instanceof Error) {
    const advice = "Give it in OpenSSH's format, and its passphrase under the key passphrase.";
    throw shutOut(`The ssh-privatekey of Secret ${name} cannot be read. ${advice}`);
  }
  return { password, privateKey, passphrase };
}

function attempt(config: ConnectConfig, signal: AbortSignal): Promise<Client> {
  const client = new ssh2.Client();
  const destroy = (): void => void client.destroy();
  signal.throwIfAborted();
  signal.addEventListener('abort', destroy);
  return new Promise((resolve, reject) => {
    client.on('ready', () => resolve(client.setNoDelay(true)));
    // Many servers ask for the password in this way only.
    client.on('keyboard-interactive', (_name, _instructions, _language, prompts, answer) =>
      answer(prompts.map(({ echo }) => (echo ? '' : (config.password ?? '')))),
    );
    client.on('error', (error) => (reject(error), destroy()));
    client.on('close', () => {
      signal.removeEventListener('abort', destroy);
      reject(new Error('the server closed the connection'));
    });
    client.connect({ ...config, ...TIMES, tryKeyboard: config.password !== undefined });
  });
}

/** The signal ends the connection, at any time. */
export async function logIn(settings: Sftp, secrets: Secrets, signal: AbortSignal): Promise<Client> {
  const { host, port, username, secretName, hostKeys } = settings;
  const address = addressOf(settings);
  const trusted = hostKeys.map(fingerprintOf);
  const credentials = await credentialsOf(secrets, secretName);
  const strangers = new Map<string, string>();
  const hostVerifier = (key: Buffer): boolean => {
    const type = key.toString('latin1', 4, 4 + key.readUInt32BE(0));
    if (!trusted.includes(fingerprint(key))) strangers.set(type, fingerprint(key));
    return trusted.includes(fingerprint(key));
  };
  const isNamed = (type: string): number => Number(hostKeys.some((key) => key.includes(type)));
  for (;;) {
    const types = Object.keys(ALGORITHMS).filter((type) => !strangers.has(type));
    const serverHostKey = types.sort((a, b) => isNamed(b) - isNamed(a)).flatMap((type) => ALGORITHMS[type]!);
    const seen = strangers.size;
    try {
      return await attempt(
        { host, port, username, ...credentials, hostVerifier, algorithms: { serverHostKey } },
        signal,
      );
    } catch (error) {
      const { level } = error as { level?: string };
      if (level === 'client-authentication') {
        throw shutOut(`${address} refused the login. Check the username, and the Secret ${secretName}.`);
      }
      if (strangers.size > seen && types.length > 1) continue;
      if (strangers.size === 0 || level !== 'handshake') throw unreachable(address, error);
      const advice = "If the server's owner confirms one of these, put it in hostKeys. No credentials were sent.";
      throw shutOut(
        `The host key of ${address} is not among hostKeys. It has ${[...strangers.values()].join(', ')}. ${advice}`,
      );
    }
  }
}
