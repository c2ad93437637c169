# Bluesky's public posts, as they are written. They feed the tables of ../pipeline.yaml.
apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata:
  name: tweets-social
spec:
  social:
    service: bluesky # docs/sources.md has the settings of x and mastodon.
    endpoint: wss://jetstream2.us-east.bsky.network
  format: {type: post}
  retention: 1d
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: hashtags-social
spec:
  source: tweets-social
  steps:
    - sql: select lower(upper(unnest(hashtags(text)))) as hashtag, time as posted from input
  table: hashtags
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: trends-social
spec:
  source: tweets-social
  steps:
    - sql: select lower(upper(unnest(hashtags(text)))) as hashtag, time as posted from input
  table: trends
