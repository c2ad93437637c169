# docs/metrics.md says what to do about each. Two operators may both be scraped around a takeover, hence the max.
groups:
  - name: headrace
    rules:
      - alert: HeadraceResourceStalled
        expr: max by (namespace, kind, name) (headrace_resource_stalled) == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.kind }} {{ $labels.namespace }}/{{ $labels.name }} needs a correction.'
          description: kubectl describe gives the cause in the Stalled condition.
      - alert: HeadraceResourceNotReady
        expr: >
          max by (namespace, kind, name) (headrace_resource_ready + headrace_resource_suspended + headrace_resource_stalled) == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.kind }} {{ $labels.namespace }}/{{ $labels.name }} has not been ready for 15 minutes.'
          description: kubectl describe says what it waits for.
      - alert: HeadraceJobBehind
        expr: >
          max by (namespace, name) (headrace_job_lag_seconds unless headrace_resource_suspended == 1) > 300
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'StreamJob {{ $labels.namespace }}/{{ $labels.name }} is {{ $value | humanizeDuration }} behind.'
          description: Add pods, or read status.autoscaling for why the autoscaler adds none.
      - alert: HeadraceManyDeadLetters
        expr: >
          sum by (namespace, stream_job) (rate(headrace_stream_dead_letters_total[10m]))
          / sum by (namespace, stream_job) (rate(headrace_stream_records_total[10m])) > 0.01
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'StreamJob {{ $labels.namespace }}/{{ $labels.stream_job }} rejects {{ $value | humanizePercentage }} of its records.'
          description: headrace dead-letters list gives the reasons.
      - alert: HeadraceRunsFailing
        expr: max by (namespace, kind, name) (headrace_view_last_run_failed) == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: 'The last run of {{ $labels.kind }} {{ $labels.namespace }}/{{ $labels.name }} failed.'
          description: The active view keeps serving. status.lastRun.error gives the cause.
      - alert: HeadraceBackendErrors
        expr: sum by (namespace, backend) (rate(headrace_backend_errors_total[2m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: 'Workers in {{ $labels.namespace }} keep failing to use {{ $labels.backend }}.'
          description: They keep trying, and their logs give the cause.
      - alert: HeadraceRequestsFailing
        expr: >
          sum by (namespace, route) (rate(headrace_http_requests_total{status=~"5.."}[5m]))
          / sum by (namespace, route) (rate(headrace_http_requests_total[5m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $value | humanizePercentage }} of the requests to {{ $labels.route }} in {{ $labels.namespace }} fail.'
          description: The answers name the cause.
      - alert: HeadraceReconcileErrors
        expr: sum by (kind) (rate(headrace_operator_reconcile_errors_total[5m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The operator keeps failing to reconcile a {{ $labels.kind }}.
          description: kubectl get headrace --all-namespaces shows which.
      - alert: HeadraceNoOperator
        expr: absent(headrace_operator_leader == 1)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: No Headrace operator leads.
          description: Pipelines keep running, but nothing is scaled or repaired, and the alerts on resources are silent.
