/** The Secrets that a source's ingest workers read. The operator mounts each, and a pod restarts its worker when one changes. */
import type { SourcePlan } from './plan.ts';

/** One line for each setting that names a Secret. */
const SETTINGS: ((plan: SourcePlan) => string | string[] | undefined)[] = [
  ({ files }) => files?.s3?.secretName,
  ({ files }) => files?.sftp?.secretName,
  ({ kafka }) => kafka?.schemaRegistry?.secretName,
  ({ social }) => social?.secretName,
  ({ decoding }) => decoding.fields.flatMap(({ pseudonym }) => pseudonym?.secretName ?? []),
];

export function secretsOf(plan: SourcePlan): string[] {
  return [...new Set(SETTINGS.flatMap((nameIn) => nameIn(plan) ?? []))].sort();
}
