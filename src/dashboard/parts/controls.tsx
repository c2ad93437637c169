import { useId, useRef, type ReactNode } from 'react';
import { nameDuration, spellDuration } from '../data/format.ts';
import { useAction } from '../data/loading.ts';
import { Icon } from './icon.tsx';
import { Failed } from './states.tsx';

export type Choice = readonly [value: string, text: string];

export function durationChoices(durations: number[], prefix = ''): Choice[] {
  return durations.map((millis) => [
    spellDuration(millis),
    prefix ? `${prefix}${nameDuration(millis).replace(/^1 /, '')}` : nameDuration(millis),
  ]);
}

interface SelectProps {
  label: string;
  value: string;
  choices: readonly Choice[];
  onChange: (value: string) => void;
}

/** A value from a link that is not among the choices becomes one. */
export function Select({ label, value, choices, onChange }: SelectProps): ReactNode {
  const id = useId();
  const all = choices.some(([known]) => known === value) ? choices : [...choices, [value, value] as const];
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <select id={id} value={value} onChange={(event) => onChange(event.target.value)}>
        {all.map(([choice, text]) => (
          <option key={choice} value={choice}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

interface ConfirmProps {
  label: string;
  question: string;
  isPrimary?: boolean;
  disabled?: boolean;
  onConfirm: () => void;
  children: ReactNode;
}

export function ConfirmButton({ label, question, isPrimary, disabled, onConfirm, children }: ConfirmProps): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  const close = (): void => dialog.current!.close();
  return (
    <>
      <button
        type="button"
        className={isPrimary ? 'primary' : ''}
        disabled={disabled}
        onClick={() => dialog.current!.showModal()}
      >
        {label}
      </button>
      <dialog ref={dialog} aria-labelledby={id}>
        <h2 id={id}>{question}</h2>
        <p>{children}</p>
        <div className="actions">
          <button type="button" onClick={close}>
            Cancel
          </button>
          <button type="button" className="primary" onClick={() => (close(), onConfirm())}>
            {label}
          </button>
        </div>
      </dialog>
    </>
  );
}

export function DownloadButton({ save }: { save: (signal: AbortSignal) => Promise<void> }): ReactNode {
  const { start, cancel, isLoading, failure } = useAction<void>();
  return (
    <>
      <button type="button" onClick={isLoading ? cancel : () => start(save)}>
        {isLoading ? <span className="spinner" /> : <Icon name="download" />}
        {isLoading ? (
          'Cancel'
        ) : (
          <span>
            <span className="spare">Download</span> CSV
          </span>
        )}
      </button>
      <Failed failure={failure} />
    </>
  );
}

interface PagerProps {
  /** Counted from 0. */
  first: number;
  count: number;
  onBack: (() => void) | undefined;
  onOn: (() => void) | undefined;
}

/** Its buttons are never disabled outright, which would drop the keyboard's focus on the last page. */
export function Pager({ first, count, onBack, onOn }: PagerProps): ReactNode {
  return (
    <div className="pager">
      <span className="muted" role="status">
        Rows {(first + 1).toLocaleString('en')} to {(first + count).toLocaleString('en')}
      </span>
      <button type="button" aria-disabled={!onBack} onClick={onBack}>
        Previous
      </button>
      <button type="button" aria-disabled={!onOn} onClick={onOn}>
        Next
      </button>
    </div>
  );
}
