/** One SFTP connection. Every request on it ends: with its answer, or with the connection. */
import type { SFTPWrapper } from 'ssh2';
import type { Sftp } from '../../../../crds/source-inputs.ts';
import { messageOf } from '../../../../pipeline/errors.ts';
import type { Secrets } from '../../../secrets.ts';
import { shutOut, unreachable } from '../file-store.ts';
import { addressOf, logIn } from './sftp-login.ts';

export type Request<T> = (sftp: SFTPWrapper, done: (error?: Error | null, value?: T) => void) => void;

export const END_OF_FILE = 1;
const NO_SUCH_FILE = 2;
/** With requests waiting, a server that is silent this long is given up. Without any, it is not kept busy. */
const QUIET_MILLIS = 60_000;

export class SftpSession {
  /** Rejects if the login fails. */
  readonly ready: Promise<void>;
  readonly #address: string;
  readonly #ending = new AbortController();
  readonly #waiting = new Set<(error: Error) => void>();
  readonly #quiet = setTimeout(() => this.end(new Error('it has stopped answering')), QUIET_MILLIS).unref();
  #sftp: SFTPWrapper | undefined;

  constructor(settings: Sftp, secrets: Secrets) {
    this.#address = addressOf(settings);
    this.ready = this.#start(settings, secrets);
    this.ready.catch((error: Error) => this.end(error));
  }

  get hasEnded(): boolean {
    return this.#ending.signal.aborted;
  }

  ask<T = void>(request: Request<T>): Promise<T> {
    return this.#await((done) => request(this.#sftp!, done));
  }

  end(cause: Error): void {
    this.#ending.abort(cause);
    clearTimeout(this.#quiet);
    for (const fail of this.#waiting) fail(this.#lost());
    this.#waiting.clear();
  }

  #lost(): Error {
    return unreachable(this.#address, this.#ending.signal.reason);
  }

  async #start(settings: Sftp, secrets: Secrets): Promise<void> {
    const client = await logIn(settings, secrets, this.#ending.signal);
    const closed = (): void => this.end(new Error('the connection was closed'));
    client.on('error', (error) => this.end(error)).on('close', closed);
    this.#sftp = await this.#await<SFTPWrapper>((done) =>
      client.sftp((error, sftp) => {
        const isRefusal = error && /subsystem/i.test(error.message);
        if (isRefusal) this.#waiting.forEach((fail) => fail(shutOut(`${this.#address} does not offer SFTP.`)));
        done(error, sftp?.on('error', (cause: Error) => this.end(cause)).on('close', closed));
      }),
    );
  }

  #await<T>(start: (done: Parameters<Request<T>>[1]) => void): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.hasEnded) return reject(this.#lost());
      if (this.#waiting.size === 0) this.#quiet.refresh();
      this.#waiting.add(reject);
      const done = (error?: (Error & { code?: unknown }) | null, value?: T): void => {
        // Only an error that the server sent has a number.
        if (error && typeof error.code !== 'number') return this.end(error);
        if (!this.#waiting.delete(reject)) return;
        this.#quiet.refresh();
        if (!error) resolve(value as T);
        else reject(Object.assign(error, error.code === NO_SUCH_FILE && { code: 'ENOENT' }));
      };
      try {
        start(done);
      } catch (error) {
        this.end(new Error(messageOf(error)));
      }
    });
  }
}
