name: a record that is delivered twice is one row, and counts once
input:
  - source: smsc
    text: |
      |||DELIVERED|2026-03-01 12:00:05|||009991|||009992|||||||||||||||||||||||||||||||m1
      |||DELIVERED|2026-03-01 12:00:05|||009991|||009992|||||||||||||||||||||||||||||||m2
      |||EXPIRED|2026-03-01 12:01:00|||009992|||009993|||||||||||||||memory-full||||||||||||||||m3
      |||DELIVERED|2026-03-01 12:01:10|||009991|||009992|||||||||
  - source: smsc
    text: |
      |||DELIVERED|2026-03-01 12:00:05|||009991|||009992|||||||||||||||||||||||||||||||m1
expect:
  - table: messages
    query: {where.number: "009992"}
    rows:
      - {messageId: m1, direction: received, peer: "009991"}
      - {messageId: m2, direction: received, peer: "009991"}
      - {messageId: m3, direction: sent, peer: "009993"}
  - table: deliveries
    rows:
      - {status: DELIVERED, errorCause: null, submitted: 2026-03-01T12:00:00Z, count: 2}
      - {status: EXPIRED, errorCause: memory-full, submitted: 2026-03-01T12:01:00Z, count: 1}
deadLetters:
  - {source: smsc, line: 4, reason: "42"}
---
name: five unknown numbers within a minute are a probe, but not four and a repeat
input:
  - source: smsc
    text: |
      |||UNDELIVERABLE|2026-03-01 12:00:10|||009996|||00999702|||||||||||||||unknown-subscriber||||||||||||||||a2
      |||UNDELIVERABLE|2026-03-01 12:00:00|||009996|||00999701|||||||||||||||unknown-subscriber||||||||||||||||a1
      |||UNDELIVERABLE|2026-03-01 12:00:20|||009996|||00999703|||||||||||||||unknown-subscriber||||||||||||||||a3
      |||UNDELIVERABLE|2026-03-01 12:00:59|||009996|||00999705|||||||||||||||unknown-subscriber||||||||||||||||a5
      |||UNDELIVERABLE|2026-03-01 12:00:30|||009996|||00999704|||||||||||||||unknown-subscriber||||||||||||||||a4
      |||UNDELIVERABLE|2026-03-01 12:00:05|||009995|||00999701|||||||||||||||unknown-subscriber||||||||||||||||b1
      |||UNDELIVERABLE|2026-03-01 12:00:10|||009995|||00999702|||||||||||||||unknown-subscriber||||||||||||||||b2
      |||UNDELIVERABLE|2026-03-01 12:00:15|||009995|||00999703|||||||||||||||unknown-subscriber||||||||||||||||b3
      |||UNDELIVERABLE|2026-03-01 12:00:20|||009995|||00999704|||||||||||||||unknown-subscriber||||||||||||||||b4
      |||UNDELIVERABLE|2026-03-01 12:00:20|||009995|||00999704|||||||||||||||unknown-subscriber||||||||||||||||b4
      |||UNDELIVERABLE|2026-03-01 12:01:05|||009995|||00999705|||||||||||||||unknown-subscriber||||||||||||||||b5
expect:
  - table: probes
    rows:
      - sender: "009996"
        matchStart: 2026-03-01T12:00:00Z
        submitted: 2026-03-01T12:00:59Z
        tried: ["00999701", "00999702", "00999703", "00999704", "00999705"]
