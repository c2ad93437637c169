/** Avro's logical types, as the text that fields of the matching type read. */
import { DatumFault, type DatumInput } from './datum-input.ts';

/** Reads one value, and gives it as JSON text. */
export type ValueReader = (input: DatumInput, depth: number) => string;

export interface Annotated {
  type: unknown;
  logicalType?: unknown;
  size?: unknown;
  scale?: unknown;
}

const DIGITS: Record<string, number> = { millis: 3, micros: 6, nanos: 9 };
const SECONDS_IN_A_DAY = 86_400;
const YEAR_1 = -62_135_596_800;
const YEAR_10000 = 253_402_300_800;
const MAX_DECIMAL_BYTES = 128;
const MAX_SCALE = 300;

/** A count of 10^-digits seconds, as YYYY-MM-DDTHH:MM:SS with the fraction that it needs. */
function spell(count: number | bigint, digits: number): string | undefined {
  const unit = 10n ** BigInt(digits);
  const fraction = ((BigInt(count) % unit) + unit) % unit;
  const seconds = Number((BigInt(count) - fraction) / unit);
  if (seconds < YEAR_1 || seconds >= YEAR_10000) return undefined;
  const tail =
    fraction === 0n
      ? ''
      : `.${String(fraction)
          .padStart(digits, '0')
          .replace(/(000)+$/, '')}`;
  return `${new Date(seconds * 1000).toISOString().slice(0, 19)}${tail}`;
}

/** A count beyond the calendar, which some writers use for "never", stays a number. */
function time(toText: (count: number | bigint) => string | undefined): ValueReader {
  return (input) => {
    const count = input.long();
    const text = toText(count);
    return text === undefined ? String(count) : `"${text}"`;
  };
}

function decimal(bytes: Buffer, scale: number): string {
  if (bytes.length > MAX_DECIMAL_BYTES) throw new DatumFault(`a decimal has more than ${MAX_DECIMAL_BYTES} bytes`);
  const units = BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString('hex')}`));
  const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `"${units < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}"`;
}

function timeReader({ type, logicalType }: Annotated): ValueReader | undefined {
  if (logicalType === 'date' && type === 'int') {
    return time((days) => spell(Number(days) * SECONDS_IN_A_DAY, 0)?.slice(0, 10));
  }
  const [, kind, unit = ''] =
    /^(time|timestamp|local-timestamp)-(millis|micros|nanos)$/.exec(String(logicalType)) ?? [];
  if (kind === undefined || type !== (logicalType === 'time-millis' ? 'int' : 'long')) return undefined;
  const digits = DIGITS[unit]!;
  if (kind === 'time') return time((count) => /^1970-01-01T(.*)/.exec(spell(count, digits) ?? '')?.[1]);
  return time((count) => spell(count, digits)?.concat(kind === 'timestamp' ? 'Z' : ''));
}

/** Undefined for an annotation that is unknown or does not fit its type, which the specification says to ignore. */
export function logicalReader(schema: Annotated): ValueReader | undefined {
  const { type, logicalType, size, scale = 0 } = schema;
  const fixed = type === 'fixed' ? Number(size) : undefined;
  if (logicalType === 'decimal' && (type === 'bytes' || type === 'fixed')) {
    if (typeof scale !== 'number' || !Number.isInteger(scale) || scale < 0 || scale > MAX_SCALE) return undefined;
    return (input) => decimal(input.take(fixed ?? input.size()), scale);
  }
  if (logicalType === 'uuid' && fixed === 16) {
    return (input) =>
      `"${input
        .take(16)
        .toString('hex')
        .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')}"`;
  }
  if (logicalType === 'duration' && fixed === 12) {
    return (input) => {
      const bytes = input.take(12);
      return `{"months":${bytes.readUInt32LE(0)},"days":${bytes.readUInt32LE(4)},"millis":${bytes.readUInt32LE(8)}}`;
    };
  }
  return timeReader(schema);
}
