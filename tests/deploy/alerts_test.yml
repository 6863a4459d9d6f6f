# For promtool. Each case lists all the alerts that fire, so it also shows that the others stay quiet.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 30s

tests:
  - name: a healthy server, with the odd refusal and slow or infeasible sample
    interval: 1m
    input_series:
      - &a_is_up {series: 'up{job="clqr", instance="a"}', values: 1x12}
      - &optimal {series: 'clqr_solves_total{instance="a", status="OPTIMAL"}', values: 0+900x12}
      - {series: 'clqr_solves_total{instance="a", status="TIME_LIMIT"}', values: 0+1x12}
      - {series: 'clqr_solves_total{instance="a", status="NUMERICAL_ERROR"}', values: 3x12}
      - {series: 'clqr_store_up{instance="a"}', values: 1x11 0}
      - {series: 'clqr_session_last_status{instance="a", session="tank", status="OPTIMAL"}', values: 1x12}
      - {series: 'clqr_calls_total{instance="a", code="UNAUTHENTICATED"}', values: 0x8 1x3}
      - {series: 'clqr_calls_total{instance="a", code="RESOURCE_EXHAUSTED"}', values: 0x8 1x3}
      - {series: 'clqr_sample_duration_seconds_bucket{instance="a", le="0.05"}', values: 0+900x12}
      - {series: 'clqr_sample_duration_seconds_bucket{instance="a", le="0.1"}', values: 0+901x12}
      - &samples {series: 'clqr_sample_duration_seconds_bucket{instance="a", le="+Inf"}', values: 0+901x12}
    promql_expr_test:
      - &firing
        expr: count by (alertname, instance, status, session) (ALERTS{alertstate="firing"})
        eval_time: 12m
        exp_samples: []

  - name: no server is known
    interval: 1m
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ClqrDown"}', value: 1}]}

  - name: the only server dies
    interval: 1m
    input_series:
      - {series: 'up{job="clqr", instance="a"}', values: 1x5 0x6}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ClqrDown"}', value: 1}]}

  - name: one of two replicas dies
    interval: 1m
    input_series:
      - *a_is_up
      - {series: 'up{job="clqr", instance="b"}', values: 1x5 0x6}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ClqrReplicaDown", instance="b"}', value: 1}]}

  - name: the store fails
    interval: 1m
    input_series:
      - *a_is_up
      - {series: 'clqr_store_up{instance="a"}', values: 1x9 0x2}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ClqrStoreDown", instance="a"}', value: 1}]}

  - name: a single numerical error
    interval: 1m
    input_series:
      - *a_is_up
      - *optimal
      - {series: 'clqr_solves_total{instance="a", status="NUMERICAL_ERROR"}', values: 0x10 1 1}
    promql_expr_test:
      - <<: *firing
        exp_samples: [{labels: '{alertname="ClqrNumericalErrors", instance="a", status="NUMERICAL_ERROR"}', value: 1}]

  - name: a tenth of the samples run out of time
    interval: 1m
    input_series:
      - *a_is_up
      - *optimal
      - {series: 'clqr_solves_total{instance="a", status="TIME_LIMIT"}', values: 0+100x12}
    alert_rule_test:
      - alertname: ClqrSamplesNotOptimal
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, status: TIME_LIMIT}
            exp_annotations: {summary: 10% of the samples on a end in TIME_LIMIT.}

  - name: a session stays infeasible
    interval: 1m
    input_series:
      - *a_is_up
      - {series: 'clqr_session_last_status{instance="a", session="tank", status="INFEASIBLE"}', values: _x10 1x2}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ClqrSessionInfeasible", session="tank"}', value: 1}]}

  - name: slow samples
    interval: 1m
    input_series:
      - *a_is_up
      - {series: 'clqr_sample_duration_seconds_bucket{instance="a", le="0.05"}', values: 0+880x12}
      - {series: 'clqr_sample_duration_seconds_bucket{instance="a", le="0.1"}', values: 0+901x12}
      - *samples
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ClqrSlowSamples", instance="a"}', value: 1}]}

  - name: refusals go on
    interval: 1m
    input_series:
      - *a_is_up
      - {series: 'clqr_calls_total{instance="a", code="RESOURCE_EXHAUSTED"}', values: 0+1x12}
      - {series: 'clqr_calls_total{instance="a", code="PERMISSION_DENIED"}', values: 0+1x12}
    promql_expr_test:
      - <<: *firing
        exp_samples:
          - {labels: '{alertname="ClqrAtALimit", instance="a"}', value: 1}
          - {labels: '{alertname="ClqrCallersRefused", instance="a"}', value: 1}
