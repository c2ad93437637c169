/** Field names from a file's labels, and what a name says about its values. */

const LONGEST_NAME = 56;

function wordsOf(label: string): string[] {
  const plain = label.normalize('NFKD').replace(/\p{M}/gu, '');
  return plain.replace(/([a-z\d])([A-Z])/g, '$1 $2').match(/[A-Za-z\d]+/g) ?? [];
}

/** A label that is a valid name stays as it is. `taken` holds names in lower case, since SQL ignores theirs. */
export function fieldName(label: string | undefined, position: number, taken: Set<string>): string {
  const words = wordsOf(label ?? '').map((word) => word.toLowerCase());
  const joined = words.map((word, at) => (at === 0 ? word : word[0]!.toUpperCase() + word.slice(1))).join('');
  const given = /^[A-Za-z]\w*$/.test(label ?? '') ? label! : joined;
  const base = (/^[A-Za-z]/.test(given) ? given : `column${given || position}`).slice(0, LONGEST_NAME);
  let name = base;
  for (let count = 2; taken.has(name.toLowerCase()); count++) name = `${base}_${count}`;
  taken.add(name.toLowerCase());
  return name;
}

function saying(words: string): (name: string) => boolean {
  const pattern = new RegExp(`^(${words.trim().split(/\s+/).join('|')})s?$`, 'i');
  return (name) => wordsOf(name).some((word) => pattern.test(word));
}

export const saysTime = saying(
  'time timestamp datetime date calldate ts epoch at start started end ended created stamp',
);
export const saysStart = saying('start started begin origination created submitted timestamp calldate event opening');
export const saysDuration = saying('duration dur sec second billsec ring hold park wait talk connected elapsed length');
export const saysMoney = saying('amount price cost charge fee tax balance rate eur usd');
const saysQuantity = saying('byte octet volume count total tx rx up down uplink downlink value size packet quantity');

export function saysMeasure(name: string): boolean {
  return saysDuration(name) || saysMoney(name) || saysQuantity(name);
}

/** From the best key to the worst. */
export const SAYS_PARTY = [
  saying('caller calling src msisdn ani anumber originator sender from'),
  saying('imsi subscriber user username userid customer account gateway device station sensor host cell node site'),
];

export const saysIdentifier =
  saying(`id uuid ucid userid tweetid number num no phone tel mobile caller callee calling called
  dialed dialled src dst msisdn imsi imei iccid ani dnis anumber bnumber originator sender recipient from to ext extension
  account code zip mcc mnc lac cell subscriber`);
