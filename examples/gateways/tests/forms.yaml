name: the same traffic gives the same totals in each form, out of order, through a wrap and a restart
input:
  - source: amounts
    records:
      - {gateway_id: g1, date: 2026-03-01T23:58:00Z, ipTx: 0, ipRx: 0}
      - {gateway_id: g1, date: 2026-03-01T23:59:00Z, ipTx: 600, ipRx: 90}
      - {gateway_id: g1, date: 2026-03-02T00:01:00Z, ipTx: 70, ipRx: 35}
      - {gateway_id: g1, date: 2026-03-01T23:59:50Z, ipTx: 1000, ipRx: 100}
  - source: counters
    records:
      - {gateway_id: g1, date: 2026-03-01T23:58:00Z, ipTx: 4294966296, ipRx: 5000}
      - {gateway_id: g1, date: 2026-03-01T23:59:00Z, ipTx: 4294966896, ipRx: 5090}
      - {gateway_id: g1, date: 2026-03-02T00:01:00Z, ipTx: 70, ipRx: 35} # Restarted.
      - {gateway_id: g1, date: 2026-03-01T23:59:50Z, ipTx: 600, ipRx: 5190} # ipTx has wrapped.
  - source: rates
    records:
      - {gateway_id: g1, date: 2026-03-01T23:58:00Z, ipTx: 0, ipRx: 0}
      - {gateway_id: g1, date: 2026-03-01T23:59:00Z, ipTx: 10, ipRx: 1.5}
      - {gateway_id: g1, date: 2026-03-02T00:01:00Z, ipTx: 1, ipRx: 0.5}
      - {gateway_id: g1, date: 2026-03-01T23:59:50Z, ipTx: 20, ipRx: 2}
expect:
  - table: traffic
    rows:
      - {form: amounts, date: 2026-03-01, sent: 1600, received: 190}
      - {form: counters, date: 2026-03-01, sent: 1600, received: 190}
      - {form: rates, date: 2026-03-01, sent: 1600, received: 190}
      - {form: amounts, date: 2026-03-02, sent: 70, received: 35}
      - {form: counters, date: 2026-03-02, sent: 70, received: 35}
      - {form: rates, date: 2026-03-02, sent: 70, received: 35}
---
name: the day's top and mean, and a reading that comes too late
input:
  - source: counters
    records:
      - {gateway_id: g1, date: 2026-03-01T12:00:00Z, ipTx: 0, ipRx: 0}
      - {gateway_id: g2, date: 2026-03-01T12:00:00Z, ipTx: 0, ipRx: 0}
      - {gateway_id: g3, date: 2026-03-01T12:00:00Z, ipTx: 0, ipRx: 0}
      - {gateway_id: g1, date: 2026-03-01T12:01:00Z, ipTx: 10, ipRx: 10}
      - {gateway_id: g2, date: 2026-03-01T12:01:00Z, ipTx: 30, ipRx: 30}
      - {gateway_id: g3, date: 2026-03-01T12:01:00Z, ipTx: 5, ipRx: 5}
  - source: counters
    idle: 10m
  - source: counters
    records:
      - {gateway_id: g1, date: 2026-03-01T12:02:00Z, ipTx: 999, ipRx: 999}
expect:
  - table: traffic
    query: {groupBy: gateway_id, top: 2, orderBy: -bytes}
    rows:
      - {gateway_id: g2, bytes: 60}
      - {gateway_id: g1, bytes: 20}
  - table: traffic
    query: {across: avg}
    rows:
      - {bytes: 30, keys: 3}
deadLetters:
  - {source: counters, reason: late}
