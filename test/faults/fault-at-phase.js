// Kills or freezes a batch run as it logs a phase, or in the phase "write" once it has written some rows.
import fs from 'node:fs';
import { RowWriter } from '../../dist/backends/catalog/table-rows.js';

const { FAULT_PHASE, FAULT_SIGNAL } = process.env;
const { writeSync } = fs;
let hasStruck = false;

function strike() {
  if (hasStruck) return;
  hasStruck = true;
  writeSync(2, 'struck\n');
  process.kill(process.pid, FAULT_SIGNAL);
}

fs.writeSync = (descriptor, text, ...rest) => {
  const written = writeSync(descriptor, text, ...rest);
  if (String(text).includes(`"phase":"${FAULT_PHASE}"`)) strike();
  return written;
};

const { write } = RowWriter.prototype;
RowWriter.prototype.write = async function (batches) {
  await write.call(this, batches);
  if (FAULT_PHASE === 'write') strike();
};
