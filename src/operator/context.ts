/** What a reconcile works with. */
import type { Logger } from 'pino';
import type { Caches } from './caches.ts';
import type { Installation } from './desired/workload.ts';
import type { Api } from './kubernetes/api.ts';
import type { LookupMaps } from './lookup-maps.ts';
import type { Pipelines } from './pipelines.ts';
import type { ProgressWatch } from './progress-watch.ts';

export interface Context {
  api: Api;
  caches: Pick<Caches, 'resources' | 'deleting' | 'child' | 'childrenOf' | 'jobsOf' | 'pods' | 'secret'>;
  pipelines: Pick<Pipelines, 'resolve' | 'publish' | 'use' | 'withdrawAllBut'>;
  lookups: Pick<LookupMaps, 'read'>;
  progress: Pick<ProgressWatch, 'of'>;
  /** By uid: the version of each child that was applied, and that the API server then spelled in its own way. */
  respelled: Map<string, string>;
  installation: Installation;
  logger: Logger;
  now: () => Date;
}
