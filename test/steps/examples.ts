/** The right answers of the examples with stateful steps, worked out from what their generators made. */

export const spell = (millis) => new Date(millis).toISOString().replace('.000', '');
export const textOf = (records) => records.map(({ line }) => `${line}\n`).join('');

const [FAIR_FROM, FAIR_TO] = [Date.UTC(2026, 2, 1), Date.UTC(2026, 2, 8)];

/** Amounts are in cents. */
export function chargesOf(uses) {
  const runs = new Map();
  return uses
    .flatMap(({ booking }) => booking ?? [])
    .sort((a, b) => a.time - b.time)
    .flatMap(({ time, employee, department, room, isNoShow }) => {
      const isExpo = room.startsWith('expo/');
      const isFair = isExpo && time >= FAIR_FROM && time < FAIR_TO;
      const charge = { employee, department, time: spell(time) };
      const fee = {
        ...charge,
        rule: 'booking',
        cents: isFair ? 10 : isExpo ? 250 : 100,
        sponsor: isFair ? 'Trade fair' : null,
      };
      const run = isNoShow ? (runs.get(employee) ?? 0) + 1 : 0;
      runs.set(employee, run % 3);
      return run === 3 ? [fee, { ...charge, rule: 'no-shows', cents: isFair ? 750 : 500, sponsor: null }] : [fee];
    });
}

export const centsOf = (amount) => Number(amount.replace('.', ''));

/** The same text for a charge that was worked out, and for its row. */
export function chargeName({ employee, time, rule, sponsor, amount, cents = centsOf(amount) }) {
  return `${employee} ${time} ${rule} ${cents} ${sponsor}`;
}

/** Sums `valueOf` by `nameOf`. */
export function sums(items, nameOf, valueOf) {
  const totals = {};
  for (const item of items) totals[nameOf(item)] = (totals[nameOf(item)] ?? 0) + valueOf(item);
  return totals;
}

/** Bytes by gateway and day. */
export function trafficOf(reports) {
  return sums(
    reports,
    ({ gateway, time }) => `${gateway} ${spell(time).slice(0, 10)}`,
    ({ sent, received }) => sent + received,
  );
}

export function trafficIn(rows) {
  return sums(
    rows,
    ({ gateway_id, date }) => `${gateway_id} ${date.slice(0, 10)}`,
    ({ bytes }) => bytes ?? 0,
  );
}
