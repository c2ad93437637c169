import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll } from 'vitest';
import { exactlyOnce } from '../../../test/ingest/exactly-once.ts';
import { idempotencyKeys } from '../../../test/ingest/idempotency-keys.ts';
import { embeddedBackends, logger } from '../../../test/ingest/rig.ts';
import type { Backends } from '../../backends/backends.ts';
import { openKafkaLog } from '../../backends/log/kafka/log.ts';

// The store only keeps layouts here, so the embedded one serves.
const embedded = embeddedBackends();
const backends = {} as Backends;

beforeAll(() => {
  const kafka = { brokers: [process.env.HEADRACE_TEST_KAFKA!], replicationFactor: 1 };
  backends.log = openKafkaLog(kafka, `ingest-${randomUUID().slice(0, 8)}`, logger);
  backends.store = embedded.store;
});
afterAll(() => backends.log.close());

exactlyOnce(backends);
idempotencyKeys(backends);
