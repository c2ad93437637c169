apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata: {name: calls}
spec:
  http: {}
  format: {type: delimited}
  fields:
    - {name: started, from: timestamp, type: timestamp, format: epochSeconds}
    - {name: caller, type: string}
    - {name: callee, type: string}
    - {name: duration, type: integer}
  eventTime: started
  key: caller
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata: {name: usage}
spec:
  source: calls
  steps:
    - sql: |
        select caller, started,
          greatest(duration, 0) as seconds
        from input
  table: usage
---
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata: {name: usage}
spec:
  key: [caller]
  time: {column: started, interval: 1d}
  measures:
    - {name: calls, function: count}
    - {name: seconds, function: sum, column: seconds}
