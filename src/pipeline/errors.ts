/** An error whose message is meant for users: what was wrong, where, and what to do next. */
export class HeadraceError extends Error {
  /** Stable across versions, in kebab case. The API gives it to clients. */
  readonly code: string;
  /** Whether the same call may succeed later. */
  readonly retriable: boolean;

  constructor(code: string, message: string, options: { retriable?: boolean; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.name = 'HeadraceError';
    this.code = code;
    this.retriable = options.retriable ?? false;
  }
}

export function hasCode(error: unknown, code: string): error is HeadraceError {
  return error instanceof HeadraceError && error.code === code;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A backend did not answer. A write that ends so may or may not have happened. */
export function unavailable(backend: string, cause: unknown): HeadraceError {
  return new HeadraceError('backend-unavailable', `${backend} is unavailable: ${messageOf(cause)}`, {
    retriable: true,
    cause,
  });
}

/** Refuses stored data that a later version of Headrace wrote. */
export function checkFormat(what: string, found: number, known: number): void {
  if (found <= known) return;
  throw new HeadraceError(
    'newer-format',
    `${what} has format ${found}, but this version of Headrace reads formats up to ${known}. Upgrade Headrace.`,
  );
}
