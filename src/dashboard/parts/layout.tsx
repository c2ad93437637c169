import { useEffect, useId, useState, type ReactNode } from 'react';
import { Icon } from './icon.tsx';

interface Titled {
  title: string;
  about?: ReactNode;
  actions?: ReactNode;
  children: ReactNode;
}

/** Browsers give the clipboard only to secure pages. */
function CopyLink(): ReactNode {
  const [copied, setCopied] = useState<string>();
  const copy = (): void => void navigator.clipboard.writeText(location.href).then(() => setCopied(location.href));
  return (
    isSecureContext && (
      <button type="button" onClick={copy} onBlur={() => setCopied(undefined)} aria-live="polite">
        <Icon name="link" />
        {copied === location.href ? 'Copied' : <span className="spare">Copy link</span>}
      </button>
    )
  );
}

export function Page({ title, about, actions, children }: Titled): ReactNode {
  useEffect(() => void (document.title = `${title} · Headrace`), [title]);
  return (
    <>
      <div className="page-head">
        <h1>{title}</h1>
        <div className="actions">
          {actions}
          <CopyLink />
        </div>
        {about && <p className="muted">{about}</p>}
      </div>
      {children}
    </>
  );
}

export function Card({ title, about, actions, children }: Titled): ReactNode {
  const id = useId();
  return (
    <section className="card" aria-labelledby={id}>
      <div className="card-head">
        <h2 id={id}>{title}</h2>
        {about}
        {actions && <div className="actions">{actions}</div>}
      </div>
      {children}
    </section>
  );
}

export function Tabs({
  label,
  tabs,
}: {
  label: string;
  tabs: [href: string, isCurrent: boolean, text: ReactNode][];
}): ReactNode {
  return (
    <nav className="tabs" aria-label={label}>
      {tabs.map(([href, isCurrent, text]) => (
        <a key={href} href={href} aria-current={isCurrent ? 'page' : undefined}>
          {text}
        </a>
      ))}
    </nav>
  );
}

export function Facts({ facts }: { facts: [name: string, value: ReactNode][] }): ReactNode {
  return (
    <dl className="facts">
      {facts.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
