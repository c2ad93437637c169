import { createHash } from 'node:crypto';
import { canonicalJson } from '../../pipeline/canonical-json.ts';
import type { Revision } from '../../pipeline/plan.ts';
import type { Store } from '../store/store.ts';
import { ImmutableDocuments } from './documents.ts';

/** Every row carries a revision's and a feed's id, so they are short: 60 bits, in ten characters. */
export function shortId(value: unknown): string {
  return createHash('sha256').update(canonicalJson(value)).digest('base64url').slice(0, 10);
}

/** A revision is saved before any head names it. */
export class Revisions extends ImmutableDocuments<Revision> {
  constructor(store: Store) {
    super(store, 'revision', shortId);
  }
}

/** All that a reader needs of the revision that a row names. Merged rows name one that holds nothing more. */
export class Shapes extends ImmutableDocuments<Pick<Revision, 'shape'>> {
  constructor(store: Store) {
    super(store, 'revision', shortId);
  }
}
