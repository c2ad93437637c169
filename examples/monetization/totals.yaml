# Running totals of the charges. A job feeds one table, so these two repeat the rules of pipeline.yaml.
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata:
  name: totals
spec:
  key: [department, employee, sponsor]
  time: {column: time, interval: 1d}
  measures:
    - {name: charges, function: count}
    - {name: amount, function: sum, column: amount}
---
# As the job bookings.
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: booking-totals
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
          employee, department, time, sponsor,
          coalesce(booking, error('no tariff for this room at this time')) as amount
        from input left join tariffs
          on place = longest_prefix(room, 'tariffs', time) and time >= validFrom and time < validTo
  table: totals
---
# As the job fines.
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: fine-totals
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
          employee, department, time, null::varchar as sponsor,
          coalesce(fine, error('no tariff for this room at this time')) as amount
        from input left join tariffs
          on place = longest_prefix(room, 'tariffs', time) and time >= validFrom and time < validTo
  table: totals
