/** A pipeline with one job over the records of models.ts. */
import { tickAll } from '../../src/workers/ingest/ticks.ts';
import { openPipeline, resource } from '../support/pipeline.ts';
import { FIELDS, SOURCE } from './models.ts';

export function resourcesOf({ steps, table, lookups, fields = FIELDS, source = {} }) {
  return [
    resource('IngestSource', 'events', {
      http: {},
      format: { type: 'json' },
      fields,
      partitions: 2,
      ...SOURCE,
      ...source,
    }),
    resource('StreamJob', 'job', { source: 'events', table: 'table', steps, ...(lookups && { lookups }) }),
    resource('ServingTable', 'table', { storage: { shards: 1 }, ...table }),
  ];
}

export const keeping = (...columns) => ({ key: ['k'], time: { column: 't' }, columns });

export async function openSteps(settings) {
  const pipeline = await openPipeline(resourcesOf(settings));
  const partitionOf = ({ k }) => (k?.charCodeAt(k.length - 1) ?? 0) % 2;
  return Object.assign(pipeline, {
    async sendByKey(records) {
      for (const partition of [0, 1]) {
        await pipeline.send(
          records.filter((record) => partitionOf(record) === partition),
          { partition },
        );
      }
    },
    tick: (tick) => tickAll(pipeline.log, 'events', tick),
    /** Sends the records, and runs the job until nothing waits. */
    async finish(records = [], tick = { idle: 86_400_000, release: true }) {
      await pipeline.sendByKey(records);
      await pipeline.tick(tick);
      await pipeline.process([]);
    },
  });
}

/** In an order that does not depend on how they were made. */
export const sorted = (rows) => rows.map((row) => JSON.stringify(Object.entries(row).sort())).sort();
