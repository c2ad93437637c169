# Posts in Avro container files, which carry their own schema. They feed the tables of ../pipeline.yaml.
apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata:
  name: tweets-avro
spec:
  http: {}
  format: {type: avro}
  fields:
    - {name: userid, type: integer}
    - {name: username, type: string}
    - {name: posted, from: timestamp, type: timestamp, format: epochMillis}
    - {name: tweetid, type: string}
    - {name: tweet, type: string}
  eventTime: posted
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: hashtags-avro
spec:
  source: tweets-avro
  steps:
    - sql: select lower(upper(unnest(hashtags(tweet)))) as hashtag, posted from input
  table: hashtags
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: trends-avro
spec:
  source: tweets-avro
  steps:
    - sql: select lower(upper(unnest(hashtags(tweet)))) as hashtag, posted from input
  table: trends
