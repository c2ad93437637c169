import { createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { idempotencyKeys } from '../../../../../test/ingest/idempotency-keys.ts';
import { embeddedBackends } from '../../../../../test/ingest/rig.ts';
import { ReceiptIndex } from './receipt-index.ts';

idempotencyKeys(embeddedBackends());

it('remembers exactly the newest receipts, and none that is too old', () => {
  const index = new ReceiptIndex(50);
  const keyOf = (number: number) => createHash('md5').update(`${number}`).digest();
  for (let added = 0; added < 300; added++) {
    index.add(keyOf(added), { fingerprint: Buffer.alloc(8, added), accepted: added }, added * 60_000);
    const found = Array.from({ length: 301 }, (_, number) => index.find(keyOf(number), 0)?.accepted);
    expect(found).toEqual(found.map((_, number) => (number <= added && number > added - 50 ? number : undefined)));
  }
  expect([289, 290].map((number) => index.find(keyOf(number), 290 * 60_000)?.accepted)).toEqual([undefined, 290]);
});
