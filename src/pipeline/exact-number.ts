/** Arithmetic on integers and decimals of any size, written as text. */

interface Scaled {
  units: bigint;
  scale: number;
}

/** Integers this short, and their sums, are exact as doubles. */
const SAFE_DIGITS = 15;

function isSmallInteger(text: string): boolean {
  return text.length <= SAFE_DIGITS && !text.includes('.');
}

function read(text: string): Scaled {
  const point = text.indexOf('.');
  return { units: BigInt(text.replace('.', '')), scale: point < 0 ? 0 : text.length - point - 1 };
}

function unitsAt({ units, scale }: Scaled, wanted: number): bigint {
  return units * 10n ** BigInt(wanted - scale);
}

function write({ units, scale }: Scaled): string {
  if (scale === 0) return String(units);
  const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
  return `${units < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

function align(a: string, b: string): [bigint, bigint, number] {
  const [left, right] = [read(a), read(b)];
  const scale = Math.max(left.scale, right.scale);
  return [unitsAt(left, scale), unitsAt(right, scale), scale];
}

export function addExact(a: string, b: string): string {
  if (isSmallInteger(a) && isSmallInteger(b)) return String(Number(a) + Number(b));
  const [left, right, scale] = align(a, b);
  return write({ units: left + right, scale });
}

export function compareExact(a: string, b: string): number {
  if (isSmallInteger(a) && isSmallInteger(b)) return Number(a) - Number(b);
  const [left, right] = align(a, b);
  return Number(left - right);
}

/** Rounds half away from zero, to at least `scale` digits. */
export function divideExact(dividend: string, count: string, scale: number): string {
  const value = read(dividend);
  const wanted = Math.max(scale, value.scale);
  const units = unitsAt(value, wanted);
  const divisor = BigInt(count);
  return write({ units: (2n * units + (units < 0n ? -divisor : divisor)) / (2n * divisor), scale: wanted });
}
