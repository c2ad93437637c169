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
  table: deliveries
---
# Keeps each message's id, and counts when asked. A count measure would count a repeated record twice.
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata:
  name: deliveries
spec:
  key: [status, errorCause]
  time: {column: submitted, interval: 1m}
  columns: []
  id: messageId
  storage: {range: 5m} # Most messages have one status, and so share a storage partition.
  alerts:
    - name: failures
      summary: More than 15% of messages are not being delivered.
      where: {status: [EXPIRED, UNDELIVERABLE, REJECTED]}
      dividedBy: {atLeast: 100} # By all messages, once there are enough of them to judge.
      window: 1m
      above: 0.15
      for: 20s
      labels: {severity: page}
