/** `headrace send SOURCE FILE` */
import { InvalidArgumentError, type Command } from 'commander';
import { sendRecords } from '../workers/ingest/push/send-records.ts';
import { addTargetOptions, connect, type TargetOptions } from './client.ts';
import { inputName, namingInput, readInput } from './input-file.ts';
import { counted, print } from './output.ts';
import { startProgress } from './progress.ts';

type Flags = TargetOptions & { skip?: number };

function recordCount(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number of records.');
}

async function send(source: string, file: string, flags: Flags): Promise<void> {
  const client = await connect(flags, { live: true });
  const origin = inputName(file);
  const progress = startProgress(origin, 'bytes');
  try {
    const sending = { source, origin, skip: flags.skip ?? 0 };
    const sent = await sendRecords((path, init) => client.request(path, init), readInput(file, progress), sending);
    progress.finish();
    const faults =
      sent.faults > 0 ? ` Of those, ${sent.faults} could not be read: see headrace dead-letters list.` : '';
    await print(`Sent ${counted(sent.records, 'record')} to ${source}.${faults}\n`);
  } catch (error) {
    progress.finish();
    throw namingInput(file, error);
  } finally {
    await client.close();
  }
}

export function addSend(program: Command): void {
  const command = program
    .command('send')
    .description('Upload a file of any size to a source that takes records by HTTP')
    .argument('<source>', 'the name of the IngestSource')
    .argument('<file>', 'the file, plain or gzipped, or - for standard input')
    .option('--skip <records>', 'leave out the first records, to go on after a failure', recordCount);
  addTargetOptions(command);
  command.action(send);
}
