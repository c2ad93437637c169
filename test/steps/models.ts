/**
 * What each stateful step should give, worked out from all the records at once. A record is {k, t, n, s}: its key, its
 * time in seconds, a number and a letter. Rows are compared as they come from a query.
 */

export const START = Date.UTC(2026, 0, 1) / 1000;
export const spell = (seconds) => new Date(seconds * 1000).toISOString().replace('.000', '');

export const FIELDS = [
  { name: 'k', type: 'string' },
  { name: 't', type: 'timestamp', format: 'epochSeconds' },
  { name: 'n', type: 'integer' },
  { name: 's', type: 'string' },
];
export const SOURCE = { key: 'k', eventTime: 't' };

/** Each key's records by time. Those of one time stay as they arrived. */
function inOrder(records) {
  const keys = [...new Set(records.map(({ k }) => k))];
  return keys.map((key) => records.filter(({ k }) => k === key).sort((a, b) => a.t - b.t));
}

export function dedupe(records, within) {
  const kept = [];
  for (const record of records) {
    if (!kept.some(({ k, s, t }) => k === record.k && s === record.s && Math.abs(t - record.t) < within))
      kept.push(record);
  }
  return kept;
}

export function delta(records, { max, expiry }) {
  return inOrder(records).flatMap((own) =>
    own.map((record, at) => {
      const before = own[at - 1];
      if (!before || record.t - before.t >= expiry) return { ...record, n: null };
      const around = (record.n - before.n + max + 1) % (max + 1);
      return { ...record, n: record.n >= before.n || around <= max / 2 ? around : record.n };
    }),
  );
}

export function sessions(records, { gap, longest = Infinity }) {
  return inOrder(records).flatMap((own) => {
    const runs = [];
    for (const record of own) {
      const run = runs.at(-1);
      if (run && record.t - run.at(-1).t < gap && record.t - run[0].t < longest) run.push(record);
      else runs.push([record]);
    }
    return runs;
  });
}

/**
 * The matches among one key's records, by JavaScript's own regular expressions. An element's `letters` are those for
 * which its condition holds. Each record is written as its letter and its index, so that a match tells which it took.
 */
export function matchesOf(own, { sequence, within, succession = 'strict', afterMatch }) {
  const row = (letters) => `[${letters}]\\d+`;
  const expression = sequence.map((element, at) => {
    const { letters, absent, times = 1, min = element.max === undefined ? times : 1 } = element;
    const { max = element.min === undefined ? times : Infinity } = element;
    const other = `(?:[^${letters}\\d]\\d+;)`;
    if (absent) return at === sequence.length - 1 ? `(?=${other}*$)` : `${other}*?`;
    const gap = (element.succession ?? succession) === 'relaxed' ? '(?:.\\d+;)*?' : '';
    const take = (count) => `${count === 0 && (at === 0 || sequence[at - 1].absent) ? '' : gap}(${row(letters)});`;
    // An open bound is written out, since a group that repeats keeps only its last capture.
    const optional = (count) => (count >= Math.min(max, own.length) ? '' : `(?:${take(count)}${optional(count + 1)})?`);
    return Array.from({ length: min }, (_, count) => take(count)).join('') + optional(min);
  });
  const pattern = new RegExp(`^${expression.join('')}`);
  const matches = [];
  for (let first = 0; first < own.length; first++) {
    const window = own.map(({ s, t }, at) => (at >= first && t - own[first].t < within ? `${s}${at};` : '')).join('');
    const taken = pattern
      .exec(window)
      ?.slice(1)
      .filter(Boolean)
      .map((text) => Number(text.slice(1)));
    if (taken) matches.push(taken.map((at) => own[at]));
    if (taken && afterMatch !== 'skipToNext') first = taken.at(-1);
  }
  return matches;
}

export function matches(records, pattern) {
  return inOrder(records).flatMap((own) => matchesOf(own, pattern));
}

/** Records in the order of their arrival, each delayed by less than `lateness` seconds. */
export function shuffled(random, count, lateness) {
  const counters = new Map();
  let t = START;
  return Array.from({ length: count }, () => {
    t += [0, 1, 1, 2, 3, 40][random(random(8) === 0 ? 6 : 5)];
    const k = `k${random(7)}`;
    const n = random(12) === 0 ? random(20) : ((counters.get(k) ?? 0) + random(300)) % 1000;
    counters.set(k, n);
    return { record: { k, t, n, s: 'abc'[random(3)] }, arrives: t + random(lateness) };
  })
    .sort((a, b) => a.arrives - b.arrives)
    .map(({ record }) => record);
}
