/** Hooks that fetch, poll and watch. Each keeps its last answer through a failure, and says that it is old. */
import { useEffect, useRef, useState } from 'react';
import type { Problem } from '../../workers/serve/openapi/answers.ts';
import { call, Failure, failureOf, openSocket, parseExactly, type RowsPage } from './api.ts';
import { token, usePreference } from './preferences.ts';

export interface Loaded<T> {
  data?: T;
  /** When `data` came. */
  at?: number;
  failure?: Failure;
  /** True until the present question has an answer or a failure. Any `data` is then that of the former one. */
  isLoading: boolean;
}

type Outcome<T> = Omit<Loaded<T>, 'isLoading'> & { path?: string };

const RETRY_MILLIS = 2000;
/** A poll rests this many times as long as it took. */
const REST_FACTOR = 3;
const LONGEST_REST_MILLIS = 15_000;

function loadedOf<T>({ path: answered, ...outcome }: Outcome<T>, path: string | undefined): Loaded<T> {
  if (path === undefined) return { isLoading: false };
  return answered === path ? { ...outcome, isLoading: false } : { data: outcome.data, isLoading: true };
}

/** What is known after a failure. The answer to another question is no stand-in. */
function failed<T>(path: string, failure: Failure): (known: Outcome<T>) => Outcome<T> {
  return (known) => ({ ...(known.path === path && failure.isTemporary && known), path, failure });
}

/** Without a path, nothing is asked. It asks again when `version` changes, and every `periodMillis` if that is given. */
export function useFetched<T>(path: string | undefined, periodMillis?: number, version?: unknown): Loaded<T> {
  const [outcome, setOutcome] = useState<Outcome<T>>({});
  const bearer = usePreference(token);
  useEffect(() => {
    if (path === undefined) return;
    const leaving = new AbortController();
    let timer: number | undefined;
    const again = (millis: number): void => {
      timer = setTimeout(() => (document.hidden ? again(RETRY_MILLIS / 4) : void ask()), millis);
    };
    const ask = async (): Promise<void> => {
      const began = performance.now();
      // A poll that hangs must not look like a pipeline that stands still.
      const signal = AbortSignal.any([leaving.signal, ...(periodMillis ? [AbortSignal.timeout(30_000)] : [])]);
      try {
        setOutcome({ path, data: await call<T>(path, { signal }), at: Date.now() });
        const rest = Math.min(LONGEST_REST_MILLIS, REST_FACTOR * (performance.now() - began));
        if (periodMillis) again(Math.max(periodMillis, rest));
      } catch (error) {
        if (leaving.signal.aborted) return;
        setOutcome(failed(path, failureOf(error)));
        if (failureOf(error).isTemporary || (periodMillis && failureOf(error).status !== 401)) again(RETRY_MILLIS);
      }
    };
    void ask();
    return () => (leaving.abort(), clearTimeout(timer));
  }, [path, periodMillis, version, bearer]);
  return loadedOf(outcome, path);
}

type Message = (RowsPage & { type: 'rows' }) | (Problem & { type: 'stale' | 'error' });

/** `path` is that of a watch route. */
export function useWatched(path: string | undefined): Loaded<RowsPage> {
  const [outcome, setOutcome] = useState<Outcome<RowsPage>>({});
  useEffect(() => {
    if (path === undefined) return;
    const leaving = new AbortController();
    let socket: WebSocket;
    let timer: number | undefined;
    // A browser hides why a handshake failed, and some proxies pass no WebSockets. A plain request covers both.
    const askPlainly = async (): Promise<void> => {
      try {
        const data = await call<RowsPage>(path.replace(/\/watch(?=\?|$)/, '/rows'), { signal: leaving.signal });
        setOutcome({ path, data, at: Date.now() });
      } catch (error) {
        if (leaving.signal.aborted) return;
        setOutcome(failed(path, failureOf(error)));
        if (!failureOf(error).isTemporary) return;
      }
      timer = setTimeout(connect, RETRY_MILLIS * (1 + Math.random()));
    };
    const connect = (): void => {
      socket = openSocket(path);
      socket.onclose = () => void askPlainly();
      socket.onmessage = ({ data: text }: MessageEvent<string>) => {
        const message = parseExactly(text) as Message;
        if (message.type === 'rows') return setOutcome({ path, data: message, at: Date.now() });
        const failure = new Failure(message.status, message.detail);
        setOutcome(failed(path, failure));
        if (!failure.isTemporary) socket.onclose = null;
      };
    };
    connect();
    return () => {
      leaving.abort();
      clearTimeout(timer);
      socket.onclose = socket.onmessage = null;
      socket.close();
    };
  }, [path]);
  return loadedOf(outcome, path);
}

export interface Action<T> extends Loaded<T> {
  start: (work: (signal: AbortSignal) => Promise<T>) => void;
  cancel: () => void;
}

/** Something that the user starts. Starting it again, or leaving the page, cancels it. */
export function useAction<T>(): Action<T> {
  const [state, setState] = useState<Loaded<T>>({ isLoading: false });
  const running = useRef<AbortController>(undefined);
  useEffect(() => () => running.current?.abort(), []);
  return {
    ...state,
    start(work) {
      running.current?.abort();
      const { signal } = (running.current = new AbortController());
      setState({ isLoading: true });
      work(signal).then(
        (data) => signal.aborted || setState({ data, at: Date.now(), isLoading: false }),
        (error: unknown) => signal.aborted || setState({ failure: failureOf(error), isLoading: false }),
      );
    },
    cancel() {
      running.current?.abort();
      setState({ isLoading: false });
    },
  };
}

export function useNow(periodMillis: number): number {
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), periodMillis);
    return () => clearInterval(timer);
  }, [periodMillis]);
  return now;
}
