/** The encodings of values in call records. Each gives JSON text, or undefined if the bytes are not of its kind. */
import { isUtf8 } from 'node:buffer';
import { isIP, SocketAddress } from 'node:net';
import type { BER_TYPES } from '../../../../crds/ber-tags.ts';
import { normalTime } from '../xml/times.ts';

export type ValueType = Exclude<(typeof BER_TYPES)[number], 'group' | 'list'>;

type Decode = (bytes: Buffer) => string | undefined;

const MAX_INTEGER_BYTES = 32;
const TBCD_SIGNS: Record<string, string> = { a: '*', b: '#', c: 'a', d: 'b', e: 'c' };
const ALPHANUMERIC = 5;
/** TS 23.038, without its extension table. */
const GSM_ALPHABET =
  '@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ !"#¤%&\'()*+,-./0123456789:;<=>?' +
  '¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà';

function quoted(text: string | undefined): string | undefined {
  return text === undefined ? undefined : JSON.stringify(text);
}

function unsigned(bytes: Buffer): string | undefined {
  if (bytes.length === 0 || bytes.length > MAX_INTEGER_BYTES) return undefined;
  return String(bytes.length <= 6 ? bytes.readUIntBE(0, bytes.length) : BigInt(`0x${bytes.toString('hex')}`));
}

export function integer(bytes: Buffer): string | undefined {
  const magnitude = unsigned(bytes);
  return magnitude && bytes[0]! >= 0x80 ? String(BigInt.asIntN(bytes.length * 8, BigInt(magnitude))) : magnitude;
}

function swapped(bytes: Buffer): string {
  let digits = '';
  for (const byte of bytes) digits += (byte & 15).toString(16) + (byte >> 4).toString(16);
  return digits;
}

/** F fills the end, and may stand nowhere else. */
function unfilled(digits: string): string | undefined {
  const end = digits.indexOf('f');
  if (end < 0) return digits;
  return /[^f]/.test(digits.slice(end)) ? undefined : digits.slice(0, end);
}

function tbcd(bytes: Buffer): string | undefined {
  return unfilled(swapped(bytes))?.replace(/[a-e]/g, (digit) => TBCD_SIGNS[digit]!);
}

/** TS 23.040: the count of digits, the type of number, and the digits or a name in seven-bit characters. */
function smsAddress(bytes: Buffer): string | undefined {
  if (bytes.length < 2 || Math.ceil(bytes[0]! / 2) !== bytes.length - 2) return address(bytes);
  if (((bytes[1]! >> 4) & 7) !== ALPHANUMERIC) return tbcd(bytes.subarray(2));
  const septet = (bit: number): number => ((bytes[bit >> 3]! | ((bytes[(bit >> 3) + 1] ?? 0) << 8)) >> (bit & 7)) & 127;
  return Array.from({ length: Math.floor((bytes[0]! * 4) / 7) }, (_, at) => GSM_ALPHABET[septet(16 + 7 * at)]).join('');
}

/** TS 29.002 and 24.008: the type of number, then, if its top bit is clear, the presentation, and then the digits. */
function address(bytes: Buffer): string | undefined {
  return bytes.length === 0 ? '' : tbcd(bytes.subarray(bytes[0]! >= 0x80 ? 1 : 2));
}

/** TS 32.298: YYMMDDhhmmss in BCD, the sign of the offset in ASCII, and its hhmm in BCD. */
function timestamp(bytes: Buffer): string | undefined {
  const [, local, sign, offset] = /^(\d{12})2([bd])(\d{4})$/.exec(bytes.toString('hex')) ?? [];
  if (local === undefined) return undefined;
  const time = normalTime(`${local < '70' ? '20' : '19'}${local}${sign === 'b' ? '+' : '-'}${offset}`);
  return time?.endsWith('Z') ? time : undefined;
}

/** In binary or as text. An IPv6 address may be followed by the length of its prefix. */
function ipAddress(bytes: Buffer): string | undefined {
  if (bytes.length === 4) return bytes.join('.');
  const text = bytes.toString('latin1');
  if (isIP(text) !== 0) return text;
  if (bytes.length !== 16 && bytes.length !== 17) return undefined;
  const { address } = new SocketAddress({
    family: 'ipv6',
    address: bytes.toString('hex', 0, 16).match(/.{4}/g)!.join(':'),
  });
  return bytes.length === 17 ? `${address}/${bytes[16]}` : address;
}

/** TS 24.008: the digits of the country and the network code, where the network's third comes before its first. */
function plmn(bytes: Buffer): string | undefined {
  const [, country, third, network] = /^(\d{3})([\df])(\d\d)$/.exec(swapped(bytes)) ?? [];
  return country && `${country}${network}${third === 'f' ? '' : third}`;
}

export const VALUES: Record<ValueType, Decode> = {
  integer,
  unsigned,
  boolean: (bytes) => (bytes.length > 1 ? undefined : String(bytes[0] !== 0)),
  string: (bytes) => quoted(isUtf8(bytes) ? bytes.toString().trim() : undefined),
  hex: (bytes) => `"${bytes.toString('hex')}"`,
  bcd: (bytes) => quoted(unfilled(bytes.toString('hex'))),
  tbcd: (bytes) => quoted(tbcd(bytes)),
  address: (bytes) => quoted(address(bytes)),
  smsAddress: (bytes) => quoted(smsAddress(bytes)),
  timestamp: (bytes) => quoted(timestamp(bytes)),
  ipAddress: (bytes) => quoted(ipAddress(bytes)),
  plmn: (bytes) => quoted(plmn(bytes)),
};
