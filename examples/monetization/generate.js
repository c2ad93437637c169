// @ts-check
// Made-up reports of meeting rooms' sensors: node generate.js --count 2000 --rate 1 > rooms.csv
import { runIfMain, seededRandom } from '../generator.js';

/**
 * @typedef {object} Booking
 * @property {number} time In milliseconds since 1970, in whole seconds.
 * @property {string} employee
 * @property {string} department
 * @property {string} room
 * @property {boolean} isNoShow
 */

const DEPARTMENTS = ['Sales', 'Legal', 'Research', 'Support'];
const ROOMS = ['tower/a', 'tower/b', 'tower/c', 'expo/a', 'expo/b'];
/** How many seconds a report may be overtaken by later ones. */
const JITTER = 120;

/**
 * One line in ten is a use without a booking, and about one in 100 repeats the line before. Neither has a `booking`.
 * @param {import('../generator.js').Schedule} schedule
 * @returns {Generator<{ line: string, booking?: Booking }, void>}
 */
export function* generateUses({ seed, count, start, rate }) {
  const random = seededRandom(seed);
  const employees = 40 * rate;
  let line = '';
  for (let index = 0; index < count; index++) {
    if (index > 0 && random.below(100) === 0) {
      yield { line };
      continue;
    }
    const number = index % employees;
    // An employee's turns are 40 seconds apart, and each is moved by another remainder, so no two share a second.
    const early = 40 * random.below(JITTER / 40) + (Math.floor(index / employees) % 4);
    const time = (Math.floor(start / 1000) + Math.floor(index / rate) - early) * 1000;
    const stamp = new Date(time).toISOString().slice(0, 19).replace('T', ' ');
    const [room, clock] = [random.pick(ROOMS), `" ${stamp.slice(11, 16)}h"`];
    if (random.below(10) === 0) {
      yield { line: (line = `${stamp},N/A,N/A,N/A,${1 + random.below(8)},"false",50,${clock},${room}`) };
      continue;
    }
    const [employee, department] = [String(1000 + number), DEPARTMENTS[number % DEPARTMENTS.length] ?? ''];
    const isNoShow = random.below(10) < (number % 5 === 0 ? 7 : 2);
    const seen = isNoShow ? '0,"true",100' : `${1 + random.below(8)},"true",0`;
    line = `${stamp},Employee ${employee}, ${department},${employee},${seen},${clock},${room}`;
    yield { line, booking: { time, employee, department, room, isNoShow } };
  }
}

await runIfMain(import.meta.url, generateUses);
