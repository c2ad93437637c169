# Charges for meeting rooms: a fee for each booking, and a fine for three no-shows in a row.
apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata:
  name: rooms
spec:
  http: {}
  format: {type: delimited, separator: ",", header: false, minFields: 8}
  fields:
    - {index: 0, name: time, type: timestamp}
    - {index: 1, name: name, type: string}
    - {index: 2, name: department, type: string}
    - {index: 3, name: employee, type: string, required: true, trim: true}
    - {index: 5, name: booked, type: boolean, required: true}
    # 0 is normal use, 50 is use without a booking, and 100 is a booked room that stayed empty.
    - {index: 6, name: verdict, type: integer, required: true}
    - {index: 8, name: room, type: string, required: false}
  eventTime: time
  key: employee
---
# A room has the tariff of the longest place that its name starts with, of those valid then.
# The empty place is everywhere else.
apiVersion: v1
kind: ConfigMap
metadata:
  name: tariffs
data:
  tariffs.csv: |
    place,  validFrom,  validTo,    booking, fine, sponsor
    ,       ,           ,           1.00,    5.00,
    expo/,  ,           2026-03-01, 2.50,    5.00,
    expo/,  2026-03-01, 2026-03-08, 0.10,    7.50, Trade fair
    expo/,  2026-03-08, ,           2.50,    5.00,
---
# A sponsor, where the tariff names one, pays for the booking.
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: bookings
spec:
  source: rooms
  lookups:
    - name: tariffs
      configMap: {name: tariffs, key: tariffs.csv}
      columns:
        - {name: place, type: string}
        - {name: validFrom, type: timestamp}
        - {name: validTo, type: timestamp}
        - {name: booking, type: decimal, scale: 2}
        - {name: sponsor, type: string}
      key: [place]
      period: {from: validFrom, to: validTo}
      prefix: place
  steps:
    - sql: |
        select employee, time, trim(name) as name, trim(department) as department, trim(coalesce(room, '')) as room, verdict
        from input where booked
    - dedupe: {by: [employee, room], within: 1s, lateness: 1d}
    - sql: |
        select
          left(sha256(concat_ws('|', employee, room, time)), 32) as id,
          employee, name, department, time, 'booking' as rule, sponsor,
          coalesce(booking, error('no tariff for this room at this time')) as amount,
          [{time: time, room: room, verdict: verdict}] as events
        from input left join tariffs
          on place = longest_prefix(room, 'tariffs', time) and time >= validFrom and time < validTo
  table: charges
---
# A normal use breaks the run, and the count starts again after a fine.
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: fines
spec:
  source: rooms
  lookups:
    - name: tariffs
      configMap: {name: tariffs, key: tariffs.csv}
      columns:
        - {name: place, type: string}
        - {name: validFrom, type: timestamp}
        - {name: validTo, type: timestamp}
        - {name: fine, type: decimal, scale: 2}
      key: [place]
      period: {from: validFrom, to: validTo}
      prefix: place
  steps:
    - sql: |
        select employee, time, trim(name) as name, trim(department) as department, trim(coalesce(room, '')) as room, verdict
        from input where booked
    - dedupe: {by: [employee, room], within: 1s, lateness: 1d}
    - pattern:
        by: [employee]
        lateness: 10m
        within: 365d
        sequence:
          - {name: noShow, where: verdict = 100, times: 3}
    - sql: |
        select
          matchId as id,
          employee, name, department, time, 'no-shows' as rule, null::varchar as sponsor,
          coalesce(fine, error('no tariff for this room at this time')) as amount,
          list_transform(events, lambda e: {time: e.time, room: e.room, verdict: e.verdict}) as events
        from input left join tariffs
          on place = longest_prefix(room, 'tariffs', time) and time >= validFrom and time < validTo
  table: charges
---
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata:
  name: charges
spec:
  key: [employee]
  time: {column: time}
  columns: [id, name, department, amount, rule, sponsor, events]
  storage: {range: 7d, shards: 4}
---
# Every night, writes charges.csv for the billing system. Each charge is in it once.
apiVersion: headrace.dev/v1alpha1
kind: BatchView
metadata:
  name: charges
spec:
  table: charges
  schedule: "0 2 * * *"
  export:
    format: csv
    directory:
      path: billing
      claimName: billing # Used on Kubernetes only.
