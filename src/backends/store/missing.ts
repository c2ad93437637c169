import { HeadraceError } from '../../pipeline/errors.ts';

/** Retriable, since a worker may start before the operator has prepared the store. Without a table: the registers. */
export function storeMissing(table: string | undefined, cause?: unknown): HeadraceError {
  const what = table === undefined ? 'The store has not been prepared yet' : `The store has no table "${table}" yet`;
  return new HeadraceError('store-missing', `${what}. It is made when a pipeline is applied.`, {
    retriable: true,
    cause,
  });
}
