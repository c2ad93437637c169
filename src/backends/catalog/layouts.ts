import { layoutId, type Layout } from '../../pipeline/layout.ts';
import type { Store } from '../store/store.ts';
import { ImmutableDocuments } from './documents.ts';

/** A layout is saved before any record that names it goes to the log. */
export class Layouts extends ImmutableDocuments<Layout> {
  constructor(store: Store) {
    super(store, 'layout', layoutId);
  }
}
