apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata: {name: posts}
spec:
  http: {}
  format: {type: json}
  fields:
    - {name: number, type: string}
    - {name: sent, type: timestamp}
    - {name: text, type: string}
    - {name: serial, type: integer}
  eventTime: sent
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata: {name: messages}
spec: {source: posts, table: messages}
---
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata: {name: messages}
spec:
  key: [number]
  time: {column: sent}
  columns: [text, serial]
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata: {name: trends}
spec:
  source: posts
  steps:
    - sql: select unnest(hashtags(text)) as hashtag, sent from input
  table: trends
---
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata: {name: trends}
spec:
  key: [hashtag]
  time: {column: sent, interval: 1m}
  measures:
    - {name: mentions, function: count}
  alerts:
    - {name: storm, measure: mentions, by: [hashtag], window: 1h, above: 4, summary: A hashtag is everywhere.}
---
apiVersion: headrace.dev/v1alpha1
kind: BatchView
metadata: {name: trends}
spec: {table: trends}
