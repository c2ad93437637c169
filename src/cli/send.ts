/** `headrace send SOURCE FILE` */
import { InvalidArgumentError, type Command } from 'commander';
import { sendRecords, type Sending } from '../workers/ingest/push/send-records.ts';
import { addTargetOptions, connect, type TargetOptions } from './client.ts';
import { inputName, namingInput, readInput } from './input-file.ts';
import { counted, print, tell } from './output.ts';
import { startProgress } from './progress.ts';

type Flags = TargetOptions & { skip?: number; speed?: number };

function recordCount(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number of records.');
}

function multiple(text: string): number {
  const speed = /^\d*\.?\d+x?$/.test(text) ? parseFloat(text) : 0;
  if (speed > 0) return speed;
  throw new InvalidArgumentError('Give a number above 0, such as 60 for an hour in a minute.');
}

function sendingOf(source: string, origin: string, { skip = 0, speed }: Flags): Sending {
  const onGap = (line: number, millis: number): void => tell(`Line ${line} is due in ${Math.round(millis / 1000)} s.`);
  const onRetry = (reason: string): void => tell(`${reason} Trying again.`);
  return { source, origin, skip, onRetry, pace: speed === undefined ? undefined : { speed, onGap } };
}

async function send(source: string, file: string, flags: Flags): Promise<void> {
  const client = await connect(flags, { live: true });
  const origin = inputName(file);
  const progress = startProgress(origin, 'bytes');
  try {
    const sending = sendingOf(source, origin, flags);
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
    .option('--speed <n>', 'replay the records at this multiple of their event time', multiple)
    .option('--skip <records>', 'leave out the first records, to go on after a failure', recordCount);
  addTargetOptions(command);
  command.action(send);
}
