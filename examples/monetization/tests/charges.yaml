name: three no-shows in a row are fined, in the order in which they happened
input:
  - source: rooms
    text: |
      2026-02-02 09:00:00,Employee 1, Sales,1001,0,"true",100," 09:00h"
      2026-02-02 09:05:00,N/A,N/A,N/A,4,"false",50," 09:05h"
      2026-02-02 09:09:00,Employee 1, Sales,1001,0,"true",100," 09:09h"
      2026-02-02 09:07:00,Employee 1, Sales,1001,3,"true",0," 09:07h"
      2026-02-03 09:00:00,Employee 1, Sales,1001,0,"true",100," 09:00h"
      2026-02-03 09:00:00,Employee 1, Sales,1001,0,"true",100," 09:00h"
      2026-02-04 09:00:00,Employee 1, Sales,1001,0,"true",100," 09:00h"
      2026-02-05 09:00:00,Employee 1, Sales,1001,0,"true",100," 09:00h"
      2026-02-05 10:00:00,Employee 1, Sales,1001,0,"true",unknown," 10:00h"
expect:
  - table: charges
    query: {where.rule: no-shows}
    rows:
      - time: 2026-02-04T09:00:00Z
        department: Sales
        amount: 5.00
        events:
          - {time: "2026-02-02 09:09:00", room: "", verdict: 100}
          - {time: "2026-02-03 09:00:00", room: "", verdict: 100}
          - {time: "2026-02-04 09:00:00", room: "", verdict: 100}
  - table: totals
    query: {interval: all}
    rows:
      - {department: Sales, employee: 1001, charges: 7, amount: 11.00}
deadLetters:
  - {source: rooms, line: 9, reason: verdict}
---
name: tariffs depend on place and period, and a sponsor pays during the fair
input:
  - source: rooms
    text: |
      2026-02-28 23:59:59,Employee 2,Legal,1002,2,"true",0," 23:59h",expo/a
      2026-03-01 00:00:00,Employee 2,Legal,1002,2,"true",0," 00:00h",expo/a
      2026-03-02 10:00:00,Employee 2,Legal,1002,2,"true",0," 10:00h",expo/b
      2026-03-02 11:00:00,Employee 2,Legal,1002,2,"true",0," 11:00h",tower/a
      2026-03-03 10:00:00,Employee 2,Legal,1002,2,"true",0," 10:00h",expo/b
expect:
  - table: charges
    rows:
      - {time: 2026-02-28T23:59:59Z, amount: 2.50, sponsor: null}
      - {time: 2026-03-01T00:00:00Z, amount: 0.10, sponsor: Trade fair}
      - {time: 2026-03-02T10:00:00Z, amount: 0.10, sponsor: Trade fair}
      - {time: 2026-03-02T11:00:00Z, amount: 1.00, sponsor: null}
      - {time: 2026-03-03T10:00:00Z, amount: 0.10, sponsor: Trade fair}
  - table: totals
    query: {groupBy: sponsor, interval: all}
    rows:
      - {sponsor: Trade fair, amount: 0.30}
      - {sponsor: null, amount: 3.50}
