/** Requests to a social service, and answers that go on for days. */
import { MAX_RECORD_BYTES } from '../../../pipeline/limits.ts';
import { CR, LF } from '../formats/cutter.ts';
import { MAX_PAGE_BYTES } from '../formats/limits.ts';
import { broken, Disconnected, objectIn, type Connecting } from './service.ts';

const ANSWER_MILLIS = 30_000;
const MOST_REDIRECTS = 3;
const LONGEST_DETAIL = 300;

export class Refused extends Disconnected {
  readonly status: number;

  constructor(host: string, status: number, header: (name: string) => string | null | undefined, detail = '') {
    const advice = status === 401 || status === 403 ? " Check the source's token, and what it gives access to." : '';
    const said = detail ? `: ${detail.replace(/\s+/g, ' ').slice(0, LONGEST_DETAIL).replace(/\.$/, '')}` : '';
    super(status === 429 ? 'rate' : 'http', `${host} answered ${status}${said}.${advice}`, askedWait(header));
    this.status = status;
  }
}

/** X gives the end of a rate limit in seconds since 1970, and Mastodon as a date. */
function askedWait(header: (name: string) => string | null | undefined): number {
  const after = header('retry-after') ?? '';
  const ends = [
    /^\d+$/.test(after) ? Date.now() + Number(after) * 1000 : Date.parse(after),
    header('x-rate-limit-remaining') === '0' ? Number(header('x-rate-limit-reset')) * 1000 : NaN,
    header('x-ratelimit-remaining') === '0' ? Date.parse(header('x-ratelimit-reset') ?? '') : NaN,
  ];
  return Math.max(0, ...ends.map((end) => end - Date.now() || 0));
}

/** One request. Only the time that is spent waiting for the service counts as its silence. */
export class Answer {
  readonly #connecting: Connecting;
  readonly #ending = new AbortController();
  readonly #stop = (): void => this.#ending.abort();
  #url: URL;
  #response: Response | undefined;

  private constructor(url: URL, connecting: Connecting) {
    this.#url = url;
    this.#connecting = connecting;
    connecting.signal.addEventListener('abort', this.#stop);
    if (connecting.signal.aborted) this.#stop();
  }

  /** With a body it is a POST. The caller must read the answer or close it. */
  static async to(url: URL, connecting: Connecting, body?: object): Promise<Answer> {
    const answer = new Answer(url, connecting);
    try {
      const { ok, status, headers } = await answer.#request(body);
      if (ok) return answer;
      const said = await answer.json<Record<'detail' | 'error' | 'title', unknown>>().catch(() => undefined);
      const detail = [said?.detail, said?.error, said?.title].find((text) => typeof text === 'string') ?? '';
      const { token } = connecting;
      throw new Refused(
        answer.#url.host,
        status,
        (name) => headers.get(name),
        token ? detail.replaceAll(token, '…') : detail,
      );
    } catch (error) {
      answer.close();
      throw error;
    }
  }

  async json<T>(): Promise<Partial<T>> {
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of this.#chunks(ANSWER_MILLIS))
      if ((length += chunk.length) <= MAX_PAGE_BYTES) chunks.push(chunk);
      else break;
    const parsed = objectIn<T>(Buffer.concat(chunks));
    if (parsed) return parsed;
    throw new Disconnected(
      'http',
      `${this.#url.host} answered ${this.#url.pathname} without JSON. Check the endpoint.`,
    );
  }

  /** The lines that each chunk completes. One that is too long is cut just past the limit of a record. */
  async *lines(silenceMillis: number): AsyncIterable<Buffer[]> {
    let rest: Buffer = Buffer.alloc(0);
    const joined = (more: Buffer): Buffer =>
      rest.length === 0 ? more : Buffer.concat([rest, more], Math.min(rest.length + more.length, 2 * MAX_RECORD_BYTES));
    for await (let chunk of this.#chunks(silenceMillis * this.#connecting.timeScale)) {
      const lines: Buffer[] = [];
      for (let end = chunk.indexOf(LF); end >= 0; end = chunk.indexOf(LF)) {
        const line = joined(chunk.subarray(0, end));
        lines.push(line.at(-1) === CR ? line.subarray(0, -1) : line);
        [rest, chunk] = [Buffer.alloc(0), chunk.subarray(end + 1)];
      }
      rest = joined(chunk);
      yield lines;
    }
  }

  close(): void {
    this.#connecting.signal.removeEventListener('abort', this.#stop);
    this.#stop();
  }

  async #within<T>(millis: number, work: Promise<T>): Promise<T> {
    const silent = new Disconnected('network', `${this.#url.host} has been silent for ${millis / 1000} s.`);
    const timer = setTimeout(() => this.#ending.abort(silent), millis);
    try {
      return await work;
    } catch (error) {
      throw broken(this.#url.host, error);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Mastodon sends its clients on to a streaming host, which needs the token too. It never goes from TLS to plain. */
  async #request(body: object | undefined): Promise<Response> {
    const { token } = this.#connecting;
    const headers = { 'user-agent': 'headrace', ...(token && { authorization: `Bearer ${token}` }) };
    const post = body && {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { ...headers, 'content-type': 'application/json' },
    };
    const init: RequestInit = { headers, redirect: 'manual', signal: this.#ending.signal, ...post };
    for (let redirects = 0; ; redirects++) {
      const response = (this.#response = await this.#within(ANSWER_MILLIS, fetch(this.#url, init)));
      const location = (response.status >= 300 && response.status < 400 && response.headers.get('location')) || '';
      const next = location && URL.canParse(location, this.#url.href) ? new URL(location, this.#url) : undefined;
      if (!next || redirects === MOST_REDIRECTS || !['https:', this.#url.protocol].includes(next.protocol))
        return response;
      await response.body?.cancel().catch(() => undefined);
      this.#url = next;
    }
  }

  async *#chunks(silenceMillis: number): AsyncIterable<Buffer> {
    const reader = this.#response?.body?.getReader() as ReadableStreamDefaultReader<Uint8Array> | undefined;
    try {
      while (reader) {
        const { value } = await this.#within(silenceMillis, reader.read());
        if (!value) return;
        yield Buffer.from(value.buffer, value.byteOffset, value.length);
      }
    } finally {
      this.close();
    }
  }
}
