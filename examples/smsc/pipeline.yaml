# The records of an SMS centre, for customer care and for the engineers who watch delivery.
apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata:
  name: smsc
spec:
  files:
    directory:
      path: incoming
      claimName: smsc-files # Used on Kubernetes only.
    pattern: "*.{cdr,cdr.gz}"
    settle: 2s
  format: {type: delimited, separator: "|", header: false, quoted: false, minFields: 42}
  fields:
    - {index: 3, name: status, type: string}
    - {index: 4, name: submitted, type: timestamp}
    # Numbers are strings, so that they keep their leading zeros.
    - {index: 7, name: sender, type: string, required: true}
    - {index: 10, name: recipient, type: string, required: true}
    - {index: 16, name: centreTime, type: timestamp}
    - {index: 17, name: finalTime, type: timestamp}
    - {index: 18, name: validUntil, type: timestamp}
    - {index: 19, name: scheduled, type: timestamp}
    - {index: 25, name: errorCause, type: string}
    - {index: 26, name: serviceType, type: string}
    - {index: 30, name: recipientImsi, type: string}
    - {index: 34, name: senderMsc, type: string}
    - {index: 35, name: recipientMsc, type: string}
    - {index: 37, name: senderImsi, type: string}
    - {index: 41, name: messageId, type: string, required: true}
  eventTime: submitted
  key: sender
---
# A row for each party, so that one lookup finds all that a number sent or received.
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: messages
spec:
  source: smsc
  steps:
    - sql: |
        select
          unnest([sender, recipient]) as number,
          unnest(['sent', 'received']) as direction,
          unnest([recipient, sender]) as peer,
          * exclude (sender, recipient)
        from input
  table: messages
---
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata:
  name: messages
spec:
  key: [number]
  time: {column: submitted}
  columns:
    - direction
    - peer
    - status
    - errorCause
    - serviceType
    - centreTime
    - finalTime
    - validUntil
    - scheduled
    - senderImsi
    - recipientImsi
    - senderMsc
    - recipientMsc
  id: messageId # A record that is delivered twice is one row.
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: deliveries
spec:
  source: smsc
  steps:
    - sql: select sender, messageId, submitted, status, errorCause from input
    # A repeat has the time of its original. Ids are remembered for as long as a file may lag behind the others.
    - dedupe: {by: [sender, messageId], within: 1s, lateness: 1h}
  table: deliveries
---
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata:
  name: deliveries
spec:
  key: [status, errorCause]
  time: {column: submitted, interval: 1m}
  measures:
    - {name: count, function: count}
  alerts:
    - name: failures
      summary: More than 15% of messages are not being delivered.
      measure: count
      where: {status: [EXPIRED, UNDELIVERABLE, REJECTED]}
      dividedBy: {atLeast: 100} # By all messages, once there are enough of them to judge.
      window: 2m # The minute that is filling, and the one before it.
      above: 0.15
      for: 20s
      labels: {severity: page}
---
# Fraud: a sender who tries five numbers that do not exist within a minute is probing for ones that do.
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: probes
spec:
  source: smsc
  steps:
    - sql: select sender, recipient, messageId, submitted from input where errorCause = 'unknown-subscriber'
    - dedupe: {by: [sender, messageId], within: 1s, lateness: 1h}
    - pattern:
        by: [sender]
        lateness: 15m # An alert waits this long for files that lag.
        within: 1m
        sequence:
          - {name: miss, where: "true", times: 5}
    - sql: |
        select sender, submitted, matchId, matchStart, list_transform(events, lambda e: e.recipient) as tried
        from input
  table: probes
---
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata:
  name: probes
spec:
  key: [sender]
  time: {column: submitted}
  columns: [matchId, matchStart, tried]
