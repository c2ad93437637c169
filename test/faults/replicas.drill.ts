/** Three Kafka nodes and three Cassandra nodes, with three copies of everything, of which one of each is lost. */
import { randomUUID } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { startCassandraNodes } from '../../e2e/services/cassandra.ts';
import { startKafkaQuorum } from '../../e2e/services/kafka.ts';
import { requestRun } from '../../src/backends/catalog/runs.ts';
import { runBatch } from '../../src/workers/batch/run.ts';
import { resource } from '../support/pipeline.ts';
import { expectExact, SEED, startTrial, strike } from './trial.ts';

const TABLES = ['totals', 'kept'];

test(
  'losing a broker and a Cassandra node loses nothing, and views still alternate',
  { timeout: 30 * 60_000 },
  async () => {
    const brokers = await startKafkaQuorum({ kafkaHeap: '512m' });
    const nodes = await startCassandraNodes(['127.0.0.1', '127.0.0.2', '127.0.0.3'], '1g');
    onTestFinished(async () => void (await Promise.all([...brokers, ...nodes].map((service) => service.close()))));
    const addresses = (services) => services.map(({ address }) => address).join();
    const backends = { kafka: addresses(brokers), cassandra: addresses(nodes), replicationFactor: 3 };
    const views = TABLES.map((table) => resource('BatchView', table, { table, recompute: 'none' }));
    const trial = await startTrial({ seed: SEED, views, backends, isOutageExpected: true });
    let alternations = 0;
    const alternate = async (isRebuild: boolean) => {
      for (const table of TABLES) {
        if (isRebuild) await requestRun(trial.fleet.store, table, 'rebuild');
        const run = { table, id: randomUUID(), reason: 'scheduled' };
        expect((await runBatch(trial.fleet, run, new AbortController().signal)).lastRun.error).toBeUndefined();
        alternations++;
      }
      await trial.counted(2);
    };
    await trial.counted(4);
    await alternate(false);

    // The first of each is the one that clients were first given.
    const began = Date.now();
    await Promise.all([brokers[0].kill(), nodes[0].kill()]);
    await trial.counted(4);
    const seconds = Math.round((Date.now() - began) / 1000);
    for (const isRebuild of [false, true, false]) await alternate(isRebuild);
    await strike(trial, 'totals', false);
    await strike(trial, 'ingest', false);

    await Promise.all([brokers[0].start(), nodes[0].start()]);
    await alternate(true);
    console.info(
      `New files were counted ${seconds} s after the loss. ${alternations} alternations, ${await expectExact(trial)}`,
    );
  },
);
