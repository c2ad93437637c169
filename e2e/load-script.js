// Runs in the client pod. Twice a second it pushes a batch and drops another as a file, and all the while it reads the
// count of every batch. /tmp/orders.json steers it, and /tmp/seen.json says what it has seen.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';

const [ingest, read, folder] = process.argv.slice(1);
const TICK_MILLIS = 500;
const orders = () => JSON.parse(readFileSync('/tmp/orders.json', 'utf8'));
const bearing = (token) => ({ headers: { authorization: `Bearer ${token}` }, signal: AbortSignal.timeout(30_000) });

/** By name. One whose request failed is in doubt: any part of it may have been taken. */
const batches = new Map();
const seen = { violations: [], reads: 0, failedReads: 0, refusals: 0, records: 0, open: 0, completions: [] };

function writeWhole(path, text) {
  const draft = path.replace(/[^/]+$/, '.draft');
  writeFileSync(draft, text);
  renameSync(draft, path);
}

function newBatch(feed) {
  const batch = { feed, name: `${feed}${batches.size}`, size: orders().perSecond / 2, sentAt: Date.now(), count: 0 };
  batches.set(batch.name, batch);
  const lines = Array.from({ length: batch.size }, (_, line) => `${batch.name},${line}\n`);
  return [batch, `batch,line\n${lines.join('')}`];
}

async function push() {
  const [batch, body] = newBatch('pushed');
  const request = { ...bearing(ingest), method: 'POST', body };
  const response = await fetch('http://pushed-ingest/v1/sources/pushed/records', request).catch(() => undefined);
  await response?.text().catch(() => undefined);
  batch.isInDoubt = !response?.ok;
  seen.refusals += Number(batch.isInDoubt);
}

function drop() {
  const [{ name }, text] = newBatch('dropped');
  writeWhole(`${folder}/${name}.csv`, text);
}

function check(rows) {
  const counts = new Map(rows.map(({ batch, records }) => [batch, records]));
  for (const batch of batches.values()) {
    const count = counts.get(batch.name) ?? 0;
    if (count > batch.size) seen.violations.push(`overshoot: ${batch.name} has ${count} of ${batch.size}`);
    if (count < batch.count) seen.violations.push(`went back: ${batch.name} has ${count} after ${batch.count}`);
    if (count === batch.size && batch.count < count) seen.completions.push([batch.feed, batch.sentAt, Date.now()]);
    batch.count = count;
  }
  seen.open = [...batches.values()].filter(({ count, size, isInDoubt }) => count !== size && !isInDoubt).length;
  seen.records = rows.reduce((sum, { records }) => sum + records, 0);
  seen.reads++;
}

async function readAll() {
  try {
    const response = await fetch('http://batches-serve/v1/tables/batches/rows?limit=10000', bearing(read));
    const { rows, next } = await response.json();
    if (!response.ok || next) throw new Error('no whole answer');
    check(rows);
  } catch {
    seen.failedReads++;
  }
}

if (folder) mkdirSync(folder, { recursive: true });
const sending = setInterval(() => {
  if (orders().perSecond === 0) return;
  void push();
  if (folder) drop();
}, TICK_MILLIS);
for (; !orders().isOver; await delay(200)) {
  await readAll();
  writeWhole('/tmp/seen.json', JSON.stringify({ ...seen, violations: seen.violations.slice(0, 10) }));
}
clearInterval(sending);
