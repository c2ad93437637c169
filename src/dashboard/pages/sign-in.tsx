import type { ReactNode, SubmitEvent } from 'react';
import { Failure, request } from '../data/api.ts';
import { useAction } from '../data/loading.ts';
import { token, usePreference } from '../data/preferences.ts';
import { Failed, Notice } from '../parts/states.tsx';

const COMMAND = "kubectl get secret headrace-tokens \\\n  -o jsonpath='{.data.read}' | base64 -d";

async function signIn(given: string, signal: AbortSignal): Promise<void> {
  const refusal = new Failure(401, 'That is not the read or the admin token of this namespace.');
  if (!/^[!-~]+$/.test(given)) throw refusal;
  await request('v1/alerts', { signal }, given).catch((error: unknown) => {
    throw error instanceof Failure && [401, 403].includes(error.status) ? refusal : error;
  });
  token.set(given);
}

export function SignIn(): ReactNode {
  const { start, isLoading, failure } = useAction<void>();
  const hadToken = usePreference(token) !== '';
  const submit = (event: SubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    const given = event.currentTarget.querySelector('input')!.value.trim();
    start((signal) => signIn(given, signal));
  };
  return (
    <main className="sign-in">
      <form className="card" method="post" onSubmit={submit}>
        <img src="icon.svg" alt="" width={40} height={40} />
        <h1>Sign in to Headrace</h1>
        {hadToken && !failure && <Notice tone="warn">The token that you gave is no longer accepted.</Notice>}
        <label className="field">
          <span>Token</span>
          <input type="password" autoComplete="current-password" required autoFocus />
        </label>
        <Failed failure={failure} />
        <button className="primary" disabled={isLoading}>
          Sign in
        </button>
        <p className="muted">
          The read token shows everything. The admin token can also replay, rebuild and roll back. It is kept until this
          tab closes.
        </p>
        <pre>{COMMAND}</pre>
      </form>
    </main>
  );
}
