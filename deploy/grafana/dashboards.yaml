apiVersion: 1
providers:
  - name: clqr
    type: file
    options: {path: /etc/grafana/dashboards}
