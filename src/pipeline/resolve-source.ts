/** Checks what an IngestSource's schema cannot, and plans it. */
import iconv from 'iconv-lite';
import { durationMillis, optionalMillis } from '../crds/duration.ts';
import type { IngestSourceSpec } from '../crds/ingest-source.ts';
import type { Field } from '../crds/source-format.ts';
import type { Resource } from '../crds/kinds.ts';
import { hint } from '../crds/problem.ts';
import { formatFaults } from './formats/format-faults.ts';
import { ownFields } from './formats/own-fields.ts';
import { refuse, repeatedNames, type Fault, type Outcome } from './outcome.ts';
import type { SourcePlan } from './plan.ts';
import { inputFaults, planInput } from './source-input.ts';
import { timeZoneFaults } from './time-zone.ts';

type Spec = IngestSourceSpec & { fields: Field[] };

function withFields(spec: IngestSourceSpec): Spec {
  const own = spec.fields ? undefined : ownFields(spec.format);
  return { ...spec, fields: spec.fields ?? own?.fields ?? [], eventTime: spec.eventTime ?? own?.eventTime };
}

function fieldListFaults({ format, fields }: Spec): Fault[] {
  const message = `the format ${format.type} needs a list of fields. headrace init FILE writes one.`;
  return fields.length === 0 ? [{ path: ['spec'], message }] : [];
}

function fieldFault(field: Field, { format }: Spec): [string, string] | undefined {
  const places = [field.start, field.length].filter((place) => place !== undefined).length;
  if (format.type === 'fixedWidth' && (places < 2 || field.from !== undefined || field.index !== undefined)) {
    return ['name', 'a field of the fixedWidth format has start and length, and neither from nor index.'];
  }
  if (format.type !== 'fixedWidth' && places > 0) {
    return [field.start === undefined ? 'length' : 'start', 'start and length are only for the fixedWidth format.'];
  }
  if (field.index !== undefined && format.type !== 'delimited') {
    return ['index', 'index is only for the delimited format. Use from.'];
  }
  if (field.from !== undefined && format.header === false) {
    return ['from', 'from names a column of the header, but format.header is false. Use index.'];
  }
  if (field.format === undefined || /^epoch(Seconds|Millis|Micros)$/.test(field.format)) return undefined;
  if (!field.format.includes('%')) {
    return [
      'format',
      `"${field.format}" is not epochSeconds, epochMillis, epochMicros or a pattern such as %Y-%m-%d %H:%M:%S.`,
    ];
  }
  return /%-?[YyGcx]/.test(field.format) ? undefined : ['format', 'the pattern has no year. Add %Y or %y.'];
}

function referenceFaults({ fields, key, eventTime }: Spec): Fault[] {
  const names = fields.map(({ name }) => name);
  const faults = Object.entries({ key, eventTime }).flatMap(([setting, name]) =>
    name === undefined || names.includes(name)
      ? []
      : [{ path: ['spec', setting], message: `no field "${name}". ${hint(name, names)}` }],
  );
  const time = fields.find(({ name }) => name === eventTime);
  if (time && time.type !== 'timestamp') {
    faults.push({ path: ['spec', 'eventTime'], message: `${time.name} has the type ${time.type}, not timestamp.` });
  }
  if (time?.required === false) {
    faults.push({ path: ['spec', 'eventTime'], message: `${time.name} is the event time, so it cannot be optional.` });
  }
  return faults;
}

function settingFaults({ timeZone, format: { encoding } }: IngestSourceSpec): Fault[] {
  const faults = timeZoneFaults(timeZone);
  const isKnown: (name: string) => boolean = iconv.encodingExists;
  if (encoding !== undefined && !isKnown(encoding)) {
    const message = `no encoding "${encoding}". Use a name such as utf-8, utf-16le or windows-1252.`;
    faults.push({ path: ['spec', 'format', 'encoding'], message });
  }
  return faults;
}

export function resolveSource(resource: Resource<'IngestSource'>): Outcome<SourcePlan> {
  const spec = withFields(resource.spec);
  const faults = [
    ...repeatedNames(spec.fields.map(({ name }, index) => ({ name, path: ['spec', 'fields', index, 'name'] }))),
    ...spec.fields.flatMap((field, index) => {
      const fault = fieldFault(field, spec);
      return fault ? [{ path: ['spec', 'fields', index, fault[0]], message: fault[1] }] : [];
    }),
    ...fieldListFaults(spec),
    ...formatFaults(spec.format),
    ...referenceFaults(spec),
    ...inputFaults(spec),
    ...settingFaults(spec),
  ];
  if (faults.length > 0) return refuse('invalid', resource, faults);
  const fields = spec.fields.map((field) => (field.name === spec.eventTime ? { ...field, required: true } : field));
  return {
    state: 'ready',
    plan: {
      name: resource.metadata.name,
      decoding: { format: spec.format, fields, timeZone: spec.timeZone },
      ...planInput(spec),
      key: spec.key,
      eventTime: spec.eventTime,
      partitions: spec.partitions,
      retentionMillis: durationMillis(spec.retention),
      archive: spec.archive.enabled
        ? { raw: spec.archive.raw, retentionMillis: optionalMillis(spec.archive.retention) }
        : undefined,
    },
  };
}
