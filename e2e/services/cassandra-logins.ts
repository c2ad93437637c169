/** Gives a new Cassandra node the tests' logins. It is a script, so that it can run on the node's own network. */
import { setTimeout as delay } from 'node:timers/promises';
import { Client } from 'cassandra-driver';
import { LOGINS } from './certificates.ts';
import { START_MILLIS } from './service.ts';

const [address = '', ca] = process.argv.slice(2);

async function addLogins(): Promise<void> {
  const client = new Client({
    contactPoints: [address],
    localDataCenter: 'datacenter1',
    credentials: { username: 'cassandra', password: 'cassandra' },
    sslOptions: { ca: Buffer.from(ca!, 'base64'), rejectUnauthorized: true },
  });
  try {
    for (const { username, password } of LOGINS) {
      await client.execute(`CREATE ROLE IF NOT EXISTS '${username}' WITH PASSWORD = '${password}' AND LOGIN = true`);
    }
  } finally {
    await client.shutdown();
  }
}

// The node makes its first user a moment after it has begun to listen.
for (const deadline = Date.now() + START_MILLIS; ; await delay(500)) {
  try {
    await addLogins();
    process.exit();
  } catch (error) {
    if (Date.now() > deadline) throw error;
  }
}
