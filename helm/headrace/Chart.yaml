apiVersion: v2
name: headrace
description: An operator that runs exact data pipelines for call records, network counters and social posts
type: application
version: 0.1.0
appVersion: 0.1.0
# The workers' preStop hook is a sleep action, which is on by default from 1.30.
kubeVersion: ">=1.30.0-0"
keywords: [streaming, kafka, cassandra, telecom]
