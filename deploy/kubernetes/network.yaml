# Redis and the metrics are plain text, so only those who need them may connect.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: clqr-redis
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: clqr-redis}
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: clqr-server}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: clqr-server
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: clqr-server}
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: clqr-proxy}
    # The namespace of your Prometheus.
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - port: metrics
