/** What stands in for an answer, or beside one: loading, empty, failed or old. */
import type { ReactNode } from 'react';
import type { Failure } from '../data/api.ts';
import type { Loaded } from '../data/loading.ts';

export type Tone = 'good' | 'warn' | 'bad' | 'busy' | 'plain';

export function Badge({ tone, children }: { tone: Tone; children: ReactNode }): ReactNode {
  return <span className={`badge ${tone}`}>{children}</span>;
}

export function Notice({ tone, children }: { tone: Tone; children: ReactNode }): ReactNode {
  return (
    <p className={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </p>
  );
}

export function Failed({ failure }: { failure: Failure | undefined }): ReactNode {
  return failure && <Notice tone="bad">{failure.message}</Notice>;
}

export function Empty({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <strong>{title}</strong>
      {children && <div>{children}</div>}
    </div>
  );
}

export function Loading(): ReactNode {
  return (
    <div className="empty" role="status">
      <span className="spinner" />
      Loading…
    </div>
  );
}

export function Answer<T>({ of, children }: { of: Loaded<T>; children: (data: T) => ReactNode }): ReactNode {
  const { data, failure, isLoading } = of;
  if (data === undefined) return failure ? <Failed failure={failure} /> : <Loading />;
  return (
    <div className="answer" aria-busy={isLoading}>
      {failure && <Notice tone="warn">{failure.message} This is the last answer. Trying again…</Notice>}
      {children(data)}
    </div>
  );
}

export function Liveness({ of }: { of: Loaded<unknown> }): ReactNode {
  if (of.failure) return <Badge tone="warn">Not live</Badge>;
  return of.data === undefined ? null : <Badge tone="good">Live</Badge>;
}
