/** What a reconcile works with. */
import type { Logger } from 'pino';
import type { Caches } from './caches.ts';
import type { Installation } from './desired/workload.ts';
import type { Api } from './kubernetes/api.ts';
import type { Pipelines } from './pipelines.ts';

export interface Context {
  api: Api;
  caches: Pick<Caches, 'resources' | 'child' | 'childrenOf' | 'jobsOf' | 'pods' | 'tokens'>;
  pipelines: Pick<Pipelines, 'resolve' | 'publish' | 'use' | 'withdrawAllBut'>;
  installation: Installation;
  logger: Logger;
  now(): Date;
}
