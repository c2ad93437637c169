# A radio network's XML, from one bucket to Parquet in another, with live totals of its counters.
apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata:
  name: pm
spec:
  files:
    s3: {endpoint: "http://s3:9000", region: us-east-1, bucket: network-files, prefix: pm, secretName: network-s3}
    pattern: "*.{xml,xml.gz}"
  format: {type: pmXml} # Its fields are built in, and endTime is the event time.
  key: managedElement
---
apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata:
  name: cm
spec:
  files:
    s3: {endpoint: "http://s3:9000", region: us-east-1, bucket: network-files, prefix: cm, secretName: network-s3}
    pattern: "*.{xml,xml.gz}"
  format: {type: cmXml}
  eventTime: time
---
# A row for each counter's value. NIL and arrays are no numbers, so the total passes over them.
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: counters
spec:
  source: pm
  steps:
    - sql: |
        select managedElement, endTime, unnest(json_keys(counters)) as counter, unnest(counters ->> '$.*') as text
        from input
        where not suspect
    - sql: select managedElement, endTime, counter, try_cast(text as decimal(38, 3)) as value from input
  table: counters
---
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata:
  name: counters
spec:
  key: [counter, managedElement]
  time: {column: endTime, interval: 15m}
  measures:
    - {name: total, function: sum, column: value}
    - {name: objects, function: count, column: value}
---
# Both kinds of file feed one table, so that the Parquet has one schema whatever the vendor and its counters.
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: pm-objects
spec:
  source: pm
  steps:
    - sql: |
        select managedElement || ',' || object as dn, endTime as time, 'pm' as kind, measInfoId as class,
          suspect, counters as content
        from input
  table: objects
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: cm-objects
spec:
  source: cm
  steps:
    - sql: |
        select dn, time, 'cm' as kind, coalesce(attributes ->> 'vsDataType', class) as class,
          false as suspect, attributes as content
        from input
  table: objects
---
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata:
  name: objects
spec:
  key: [dn]
  time: {column: time}
  columns: [kind, class, suspect, content]
---
apiVersion: headrace.dev/v1alpha1
kind: BatchView
metadata:
  name: objects
spec:
  table: objects
  schedule: "5 * * * *"
  recompute: 1d
  retries: 5
  export:
    format: parquet
    s3: {endpoint: "http://s3:9000", region: us-east-1, bucket: network-parquet, secretName: network-s3}
