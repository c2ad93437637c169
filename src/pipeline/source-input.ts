/** Checks where a source's records come from, and tells the kinds apart. */
import { posix } from 'node:path';
import type { IngestSourceSpec } from '../crds/ingest-source.ts';
import type { Files, Kafka, Social } from '../crds/source-inputs.ts';
import { messageOf } from './errors.ts';
import { isReadableInPlace } from './formats/formats.ts';
import { fingerprintOf } from './host-key.ts';
import type { Fault } from './outcome.ts';
import type { SourcePlan } from './plan.ts';
import { normalizeSchedule } from './schedule.ts';
import { timeZoneFaults } from './time-zone.ts';

export type InputKind = 'http' | 'files' | 'kafka' | 'social';
type Input = Pick<SourcePlan, 'files' | 'kafka' | 'social'>;

/** Headrace's topics in any namespace, a mirror's copies of them, and Kafka's internal ones. */
const RESERVED_TOPIC = /^headrace\.|\.headrace\.[^.]+\.(records|files|cursors|receipts)\.|^__/;

export function inputKind({ files, kafka, social }: Input): InputKind {
  return files ? 'files' : kafka ? 'kafka' : social ? 'social' : 'http';
}

/** Whether the source's records stay in a topic that is not Headrace's, so that nothing is ingested. */
export function isReadInPlace({ kafka }: Input): boolean {
  return kafka !== undefined && !kafka.copy;
}

/** Where the records come from, in words. */
export function describeInput({ files, kafka, social }: Input): string {
  if (files?.s3) return `s3://${posix.join(files.s3.bucket, files.s3.prefix ?? '')}`;
  if (files?.sftp) return `${files.sftp.username}@${files.sftp.host}:${files.sftp.path ?? ''}`;
  if (kafka) return `the topic ${kafka.topic}`;
  return social ? `the ${social.service} stream` : (files?.directory?.path ?? 'HTTP');
}

export function isReservedTopic(topic: string): boolean {
  return RESERVED_TOPIC.test(topic);
}

function endpointFaults(endpoint: string | undefined, schemes: string[], path: Fault['path']): Fault[] {
  if (endpoint === undefined) return [];
  const url = URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  if (!url || !schemes.includes(url.protocol.slice(0, -1))) {
    return [{ path, message: `give a URL that starts with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}.` }];
  }
  const hasMore = url.username || url.password || url.search || url.hash;
  return hasMore ? [{ path, message: 'give a URL without a query or credentials. Those go in a Secret.' }] : [];
}

function scheduleFaults({ schedule, timeZone = 'UTC' }: Files): Fault[] {
  const faults: Fault[] = timeZoneFaults(timeZone).map((fault) => ({ ...fault, path: ['spec', 'files', 'timeZone'] }));
  try {
    if (schedule !== undefined) normalizeSchedule(schedule);
  } catch (error) {
    faults.push({ path: ['spec', 'files', 'schedule'], message: messageOf(error) });
  }
  return faults;
}

function moveFault({ moveTo, s3, sftp, directory }: Files): string | undefined {
  if (moveTo === undefined) return undefined;
  if (moveTo.startsWith('/')) return 'give the path from the watched folder, such as done or ../done.';
  const watched = posix.join('/root', s3?.prefix ?? sftp?.path ?? directory?.path ?? '', '/');
  const target = posix.join(watched, moveTo, '/');
  if (s3 && !target.startsWith('/root/')) return 'this leads out of the bucket.';
  return watched.startsWith(target) ? 'give a folder that neither is the watched one nor holds it.' : undefined;
}

function filesFaults(files: Files): Fault[] {
  const at = (...path: Fault['path']): Fault['path'] => ['spec', 'files', ...path];
  const faults = [
    ...scheduleFaults(files),
    ...endpointFaults(files.s3?.endpoint, ['https', 'http'], at('s3', 'endpoint')),
  ];
  for (const [index, key] of (files.sftp?.hostKeys ?? []).entries()) {
    const message = 'this is no host key. Give a line of "ssh-keyscan HOST", or a fingerprint such as SHA256:….';
    if (!fingerprintOf(key)) faults.push({ path: at('sftp', 'hostKeys', index), message });
  }
  if (/[/@\s]|^[^:]*:\d+$/.test(files.sftp?.host ?? '')) {
    faults.push({
      path: at('sftp', 'host'),
      message: 'give the name alone. The rest goes in username, port and path.',
    });
  }
  if (/[/:\s]/.test(files.s3?.bucket ?? '')) {
    faults.push({ path: at('s3', 'bucket'), message: 'give the name alone, and a folder in it as prefix.' });
  }
  const message = moveFault(files);
  return message ? [...faults, { path: at('moveTo'), message }] : faults;
}

function messageFault({ copy, schemaRegistry }: Kafka, { format, fields = [] }: IngestSourceSpec): Fault | undefined {
  const at = (setting: string): Fault['path'] => ['spec', 'format', setting];
  if (schemaRegistry && format.type !== 'avro')
    return { path: at('type'), message: 'a schemaRegistry is only for avro.' };
  if (schemaRegistry && format.schema !== undefined) {
    return { path: at('schema'), message: 'give either a schema or kafka.schemaRegistry, not both.' };
  }
  if (format.type === 'delimited' && (format.header ?? fields.some(({ index }) => index === undefined))) {
    return {
      path: ['spec', 'format'],
      message: 'a message has no header. Set header: false, and list the fields in order or by index.',
    };
  }
  if (copy || schemaRegistry || (isReadableInPlace(format) && format.encoding === undefined)) return undefined;
  const what = format.encoding === undefined ? `the format ${format.type}` : 'a format with an encoding';
  const other = format.type === 'avro' ? ', or give format.schema or kafka.schemaRegistry' : '';
  return { path: ['spec', 'kafka'], message: `${what} cannot be read in place. Set copy: true${other}.` };
}

function kafkaFaults(kafka: Kafka, spec: IngestSourceSpec): Fault[] {
  const faults = endpointFaults(
    kafka.schemaRegistry?.url,
    ['https', 'http'],
    ['spec', 'kafka', 'schemaRegistry', 'url'],
  );
  const message = `${kafka.topic} is one of Headrace's or Kafka's own topics, which no source may read.`;
  if (isReservedTopic(kafka.topic)) faults.push({ path: ['spec', 'kafka', 'topic'], message });
  if (!kafka.copy && spec.fields?.some(({ pseudonym }) => pseudonym)) {
    faults.push({ path: ['spec', 'kafka'], message: 'pseudonyms are made as records are copied. Set copy: true.' });
  }
  return faults.concat(messageFault(kafka, spec) ?? []);
}

function socialFaults({ service, endpoint }: Social, { format }: IngestSourceSpec): Fault[] {
  const schemes = service === 'bluesky' ? ['wss', 'ws'] : ['https', 'http'];
  const faults = endpointFaults(endpoint, schemes, ['spec', 'social', 'endpoint']);
  if (['post', 'json'].includes(format.type)) return faults;
  return [...faults, { path: ['spec', 'format', 'type'], message: 'a social stream is read as post or json.' }];
}

export function inputFaults(spec: IngestSourceSpec): Fault[] {
  const { files, kafka, social } = spec;
  return files ? filesFaults(files) : kafka ? kafkaFaults(kafka, spec) : social ? socialFaults(social, spec) : [];
}

/** The spec must have no faults. */
export function planInput({ files, kafka, social }: IngestSourceSpec): Input {
  const schedule = files?.schedule && normalizeSchedule(files.schedule);
  return { files: schedule ? { ...files, schedule } : files, kafka, social };
}
