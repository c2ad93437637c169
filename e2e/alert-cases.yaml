# For promtool. Each rule fires on one series and stays silent on another.
rule_files: [../helm/headrace/monitoring/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: resources
    interval: 1m
    input_series:
      - { series: 'headrace_resource_ready{namespace="n",kind="StreamJob",name="stalled"}', values: 0x90 }
      - { series: 'headrace_resource_stalled{namespace="n",kind="StreamJob",name="stalled"}', values: 1x90 }
      - { series: 'headrace_resource_suspended{namespace="n",kind="StreamJob",name="stalled"}', values: 0x90 }
      - { series: 'headrace_resource_ready{namespace="n",kind="StreamJob",name="waiting"}', values: 0x90 }
      - { series: 'headrace_resource_stalled{namespace="n",kind="StreamJob",name="waiting"}', values: 0x90 }
      - { series: 'headrace_resource_suspended{namespace="n",kind="StreamJob",name="waiting"}', values: 0x90 }
      - { series: 'headrace_job_lag_seconds{namespace="n",kind="StreamJob",name="waiting"}', values: 0+60x90 }
      - { series: 'headrace_resource_ready{namespace="n",kind="StreamJob",name="paused"}', values: 0x90 }
      - { series: 'headrace_resource_stalled{namespace="n",kind="StreamJob",name="paused"}', values: 0x90 }
      - { series: 'headrace_resource_suspended{namespace="n",kind="StreamJob",name="paused"}', values: 1x90 }
      - { series: 'headrace_job_lag_seconds{namespace="n",kind="StreamJob",name="paused"}', values: 0+60x90 }
      - { series: 'headrace_view_last_run_failed{namespace="n",kind="BatchView",name="broken"}', values: 1x90 }
      - { series: 'headrace_view_last_run_failed{namespace="n",kind="BatchView",name="retried"}', values: 1x30 0x60 }
    alert_rule_test:
      - { alertname: HeadraceResourceStalled, eval_time: 4m }
      - alertname: HeadraceResourceStalled
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, namespace: n, kind: StreamJob, name: stalled }
            exp_annotations:
              summary: StreamJob n/stalled needs a correction.
              description: kubectl describe gives the cause in the Stalled condition.
      - alertname: HeadraceResourceNotReady
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: n, kind: StreamJob, name: waiting }
            exp_annotations:
              summary: StreamJob n/waiting has not been ready for 15 minutes.
              description: kubectl describe says what it waits for.
      - { alertname: HeadraceJobBehind, eval_time: 15m }
      - alertname: HeadraceJobBehind
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: n, name: waiting }
            exp_annotations:
              summary: StreamJob n/waiting is 20m 0s behind.
              description: Add pods, or read status.autoscaling for why the autoscaler adds none.
      - alertname: HeadraceRunsFailing
        eval_time: 70m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: n, kind: BatchView, name: broken }
            exp_annotations:
              summary: The last run of BatchView n/broken failed.
              description: The active view keeps serving. status.lastRun.error gives the cause.
  - name: workers
    interval: 1m
    input_series:
      - { series: 'headrace_stream_records_total{namespace="n",stream_job="bad"}', values: 0+1000x40 }
      - { series: 'headrace_stream_dead_letters_total{namespace="n",stream_job="bad"}', values: 0+100x40 }
      - { series: 'headrace_stream_records_total{namespace="n",stream_job="good"}', values: 0+1000x40 }
      - { series: 'headrace_stream_dead_letters_total{namespace="n",stream_job="good"}', values: 0+1x40 }
      - { series: 'headrace_backend_errors_total{namespace="n",backend="kafka"}', values: 0+5x40 }
      - { series: 'headrace_backend_errors_total{namespace="n",backend="cassandra"}', values: 0x25 9x15 }
      - { series: 'headrace_http_requests_total{namespace="n",route="/a",status="200"}', values: 0+30x40 }
      - { series: 'headrace_http_requests_total{namespace="n",route="/a",status="503"}', values: 0+10x40 }
      - { series: 'headrace_http_requests_total{namespace="n",route="/b",status="400"}', values: 0+10x40 }
    alert_rule_test:
      - alertname: HeadraceManyDeadLetters
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: n, stream_job: bad }
            exp_annotations:
              summary: StreamJob n/bad rejects 10% of its records.
              description: headrace dead-letters list gives the reasons.
      - alertname: HeadraceBackendErrors
        eval_time: 27m
        exp_alerts:
          - exp_labels: { severity: critical, namespace: n, backend: kafka }
            exp_annotations:
              summary: Workers in n keep failing to use kafka.
              description: They keep trying, and their logs give the cause.
      - alertname: HeadraceRequestsFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical, namespace: n, route: /a }
            exp_annotations:
              summary: 25% of the requests to /a in n fail.
              description: The answers name the cause.
  - name: operator
    interval: 1m
    input_series:
      - { series: 'headrace_operator_leader{pod="a"}', values: 1x20 0x20 }
      - { series: 'headrace_operator_leader{pod="b"}', values: 0x40 }
      - { series: 'headrace_operator_reconcile_errors_total{kind="StreamJob"}', values: 0+2x40 }
      - { series: 'headrace_operator_reconcile_errors_total{kind="BatchView"}', values: 0 3x39 }
    alert_rule_test:
      - { alertname: HeadraceNoOperator, eval_time: 20m }
      - alertname: HeadraceNoOperator
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: No Headrace operator leads.
              description: Pipelines keep running, but nothing is scaled or repaired, and the alerts on resources are silent.
      - alertname: HeadraceReconcileErrors
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, kind: StreamJob }
            exp_annotations:
              summary: The operator keeps failing to reconcile a StreamJob.
              description: kubectl get headrace --all-namespaces shows which.
