# Another SMS centre, whose files are fetched from its SFTP server. Its jobs feed the tables of ../pipeline.yaml.
apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata:
  name: smsc-sftp
spec:
  files:
    sftp:
      host: smsc.example
      username: collector
      path: outgoing
      secretName: smsc-login # With the key password, or ssh-privatekey.
      hostKeys: ["SHA256:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"] # Replace it by a line of: ssh-keyscan HOST
    pattern: "*.{cdr,cdr.gz}"
    afterReading: move
    moveTo: ../collected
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
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: messages-sftp
spec:
  source: smsc-sftp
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
kind: StreamJob
metadata:
  name: deliveries-sftp
spec:
  source: smsc-sftp
  steps:
    - sql: select sender, messageId, submitted, status, errorCause from input
    # A repeat has the time of its original. Ids are remembered for as long as a file may lag behind the others.
    - dedupe: {by: [sender, messageId], within: 1s, lateness: 1h}
  table: deliveries
