groups:
  - name: clqr
    rules:
      - alert: ClqrDown
        expr: absent(up{job="clqr"} == 1)
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: No clqr server answers, so loops are running on their last plans and the LQ law.

      - alert: ClqrReplicaDown
        expr: up{job="clqr"} == 0 and on () count(up{job="clqr"} == 1)
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: ClqrStoreDown
        expr: clqr_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use its store. Loops run on, but sessions cannot change or move."

      - alert: ClqrNumericalErrors
        expr: increase(clqr_solves_total{status="NUMERICAL_ERROR"}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A plan on {{ $labels.instance }} failed its final check. Look at the plant's scaling."

      - alert: ClqrSamplesNotOptimal
        expr: |
          sum by (instance, status) (rate(clqr_solves_total{status!~"OPTIMAL|NUMERICAL_ERROR"}[5m]))
            / on (instance) group_left sum by (instance) (rate(clqr_solves_total[5m])) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the samples on {{ $labels.instance }} end in {{ $labels.status }}."

      # The series stays after a loop has stopped, until the session is deleted or answers another sample.
      - alert: ClqrSessionInfeasible
        expr: max by (session) (clqr_session_last_status{status="INFEASIBLE"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No input keeps the hard limits of {{ $labels.session }}."

      # Set the threshold well under your shortest sample time.
      - alert: ClqrSlowSamples
        expr: histogram_quantile(0.99, sum by (instance, le) (rate(clqr_sample_duration_seconds_bucket[5m]))) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "One sample in a hundred on {{ $labels.instance }} takes over 50 ms."

      - alert: ClqrAtALimit
        expr: sum by (instance) (rate(clqr_calls_total{code="RESOURCE_EXHAUSTED"}[2m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps refusing calls for one of its limits. The callers' errors name the flag."

      - alert: ClqrCallersRefused
        expr: sum by (instance) (rate(clqr_calls_total{code=~"UNAUTHENTICATED|PERMISSION_DENIED"}[2m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps refusing callers for their tokens. Its log says who."
