// @ts-check
// Things that happen in the demo's data, so that trends move and the alert has something to report.

/** @typedef {(schedule: import('./generator.js').Schedule) => Generator<{ line: string }, void>} Generate */

/** Each hashtag swells and fades once in its period. `peak` is then its share of all posts. */
const SURGES = [
  { tag: 'eclipse', periodSeconds: 260, peak: 0.3 },
  { tag: 'derby', periodSeconds: 420, peak: 0.2 },
];
const OUTAGE = { periodSeconds: 300, from: 200, to: 260, oneIn: 4 };

/** @type {(generate: Generate) => Generate} */
export function withSurges(generate) {
  return function* (schedule) {
    let index = 0;
    for (const { line } of generate(schedule)) {
      const seconds = index / schedule.rate;
      // The golden ratio spreads the chosen posts evenly.
      const lot = (index++ * 0.618034) % 1;
      const tags = SURGES.filter(
        ({ periodSeconds, peak }) => lot < peak * Math.sin((Math.PI * seconds) / periodSeconds) ** 6,
      );
      yield { line: line.replace(/"}$/, `${tags.map(({ tag }) => ` #${tag}`).join('')}"}`) };
    }
  };
}

/** @type {(generate: Generate) => Generate} */
export function withOutages(generate) {
  return function* (schedule) {
    let index = 0;
    for (const { line } of generate(schedule)) {
      const second = (index++ / schedule.rate) % OUTAGE.periodSeconds;
      const fields = line.split('|');
      // Chosen by its id, so that a record that is repeated stays the same.
      const isHit = second >= OUTAGE.from && second < OUTAGE.to && Number(fields[41]?.slice(-4)) % OUTAGE.oneIn === 0;
      yield { line: isHit ? Object.assign(fields, { 3: 'UNDELIVERABLE', 25: 'system-failure' }).join('|') : line };
    }
  };
}
