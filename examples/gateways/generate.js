// @ts-check
// Made-up reports of home gateways: node generate.js --form counters --count 100000 > counters.jsonl
import { runIfMain, seededRandom } from '../generator.js';

export const FORMS = ['counters', 'amounts', 'rates'];
const WRAP = 2 ** 32;
const PERIOD_SECONDS = 60;
/** As in pipeline.yaml. */
const MOST_RATE = 12_500_000;

/**
 * Each of 60 × `rate` gateways reports about once a minute, up to `jitter` seconds early, so reports overtake each other.
 * The seed decides the traffic, and the form only how it is spelled. `sent` and `received` are the true amounts.
 * @param {import('../generator.js').Schedule & { jitter?: number }} schedule
 * @returns {Generator<{ line: string, gateway: string, time: number, sent: number, received: number }, void>}
 */
export function* generateReports({ seed, count, start, rate, form = 'counters', jitter = 20 }) {
  const random = seededRandom(seed);
  const gateways = PERIOD_SECONDS * rate;
  /** For each gateway: the second of its last report, and its two counters. */
  const states = new Float64Array(3 * gateways);
  for (let index = 0; index < count; index++) {
    const number = index % gateways;
    const [before = 0, ...counters] = states.subarray(3 * number, 3 * number + 3);
    const second = Math.floor(start / 1000) + Math.floor(index / rate) - random.below(jitter);
    const isFirst = index < gateways;
    const elapsed = isFirst ? 0 : second - before;
    const rates = [50_000, 1_000_000].map((most) => Math.floor(random.fraction() ** 3 * most));
    const [sent = 0, received = 0] = rates.map((perSecond) => perSecond * elapsed);
    // A restart just before a wrap, or one that leaves the counter higher, looks like none to anybody.
    const isTellable = counters.every((held, at) => held > (at ? received : sent) && WRAP - held > MOST_RATE * elapsed);
    const hasRestarted = random.below(200) === 0 && isTellable;
    const now = [sent, received].map((amount, at) =>
      isFirst ? random.below(WRAP) : ((hasRestarted ? 0 : (counters[at] ?? 0)) + amount) % WRAP,
    );
    states.set([second, ...now], 3 * number);
    const [ipTx, ipRx] = form === 'counters' ? now : form === 'rates' ? rates : [sent, received];
    const [gateway, time] = [`gw-${String(number).padStart(7, '0')}`, second * 1000];
    const date = `${new Date(time).toISOString().slice(0, 19)}Z`;
    yield { line: JSON.stringify({ gateway_id: gateway, date, ipTx, ipRx }), gateway, time, sent, received };
  }
}

await runIfMain(import.meta.url, generateReports, FORMS);
