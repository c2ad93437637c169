/** The four kinds, and the shape of a resource once it has passed its schema. */
import type { Static } from '@sinclair/typebox';
import { BatchViewSpec } from './batch-view.ts';
import { IngestSourceSpec } from './ingest-source.ts';
import { ServingTableSpec } from './serving-table.ts';
import { StreamJobSpec } from './stream-job.ts';

export const GROUP = 'headrace.dev';
export const VERSION = 'v1alpha1';
export const API_VERSION = `${GROUP}/${VERSION}`;

export const SPECS = {
  IngestSource: IngestSourceSpec,
  StreamJob: StreamJobSpec,
  ServingTable: ServingTableSpec,
  BatchView: BatchViewSpec,
};

export type Kind = keyof typeof SPECS;
export const KINDS = Object.keys(SPECS) as Kind[];

/** Defaults are filled in. */
export type Resource<K extends Kind = Kind> = {
  [P in K]: {
    apiVersion: string;
    kind: P;
    metadata: { name: string; namespace?: string };
    spec: Static<(typeof SPECS)[P]>;
  };
}[K];
