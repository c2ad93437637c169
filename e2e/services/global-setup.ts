/** Gives the `services` tests HEADRACE_TEST_KAFKA and HEADRACE_TEST_CASSANDRA. Set both to use servers of your own. */
import { startServices } from './services.ts';

export default async function setUp(): Promise<(() => Promise<void>) | undefined> {
  if (process.env.HEADRACE_TEST_KAFKA && process.env.HEADRACE_TEST_CASSANDRA) return undefined;
  const services = await startServices();
  process.env.HEADRACE_TEST_KAFKA = services.kafka.address;
  process.env.HEADRACE_TEST_CASSANDRA = services.cassandra.address;
  return () => services.close();
}
