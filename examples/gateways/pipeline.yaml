# The traffic of home gateways, which report it in one of three forms. All three feed one table.
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata:
  name: traffic
spec:
  key: [gateway_id, form]
  time: {column: date, interval: 1d}
  measures:
    - {name: sent, function: sum, column: ipTx}
    - {name: received, function: sum, column: ipRx}
    - {name: bytes, function: sum, column: bytes}
---
# Bytes since the record before.
apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata:
  name: amounts
spec:
  http: {}
  format: {type: json}
  fields:
    - {name: gateway_id, type: string, required: true}
    - {name: date, type: timestamp}
    - {name: ipTx, type: integer}
    - {name: ipRx, type: integer}
  eventTime: date
  key: gateway_id
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: amounts
spec:
  source: amounts
  steps:
    - sql: select *, ipTx + ipRx as bytes, 'amounts' as form from input
  table: traffic
---
# A 32-bit count of bytes, which wraps to zero, and restarts with the device.
apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata:
  name: counters
spec:
  http: {}
  format: {type: json}
  fields:
    - {name: gateway_id, type: string, required: true}
    - {name: date, type: timestamp}
    - {name: ipTx, type: integer}
    - {name: ipRx, type: integer}
  eventTime: date
  key: gateway_id
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: counters
spec:
  source: counters
  steps:
    - delta:
        by: [gateway_id]
        lateness: 2m
        counters:
          # A fall is a wrap if 100 Mbit/s can explain it, and otherwise a restart.
          - {column: ipTx, bits: 32, maxRate: 12500000}
          - {column: ipRx, bits: 32, maxRate: 12500000}
    - sql: select *, ipTx + ipRx as bytes, 'counters' as form from input
  table: traffic
---
# Bytes a second since the record before.
apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata:
  name: rates
spec:
  http: {}
  format: {type: json}
  fields:
    - {name: gateway_id, type: string, required: true}
    - {name: date, type: timestamp}
    - {name: ipTx, type: decimal}
    - {name: ipRx, type: decimal}
  eventTime: date
  key: gateway_id
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata:
  name: rates
spec:
  source: rates
  steps:
    - delta:
        by: [gateway_id]
        lateness: 2m
        rates: [ipTx, ipRx]
    - sql: select gateway_id, date, ipTx::bigint as ipTx, ipRx::bigint as ipRx from input
    - sql: select *, ipTx + ipRx as bytes, 'rates' as form from input
  table: traffic
