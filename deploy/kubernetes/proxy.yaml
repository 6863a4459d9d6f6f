apiVersion: apps/v1
kind: Deployment
metadata:
  name: clqr-proxy
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: clqr-proxy}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: clqr-proxy}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 99
        fsGroup: 99
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: clqr-proxy}
      containers:
        - name: haproxy
          image: haproxy:2.6-alpine
          env:
            - name: NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
            - {name: REPLICAS, value: "clqr-replicas.$(NAMESPACE).svc.cluster.local:50051"}
            - {name: PROXY_MAX_CONNECTIONS, value: "20000"}
          ports:
            - {name: grpc, containerPort: 50051}
          readinessProbe:
            tcpSocket: {port: grpc}
            # Time to look the replicas up and check them.
            initialDelaySeconds: 5
            periodSeconds: 2
          livenessProbe:
            tcpSocket: {port: grpc}
            periodSeconds: 10
          lifecycle:
            # Keep listening until the service has stopped sending connections here.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: configuration, mountPath: /usr/local/etc/haproxy, readOnly: true}
            - {name: tls, mountPath: /etc/clqr/tls, readOnly: true}
      volumes:
        - name: configuration
          configMap: {name: clqr-proxy}
        - name: tls
          secret: {secretName: clqr-tls}
---
# What clients connect to.
apiVersion: v1
kind: Service
metadata:
  name: clqr
spec:
  selector: {app.kubernetes.io/name: clqr-proxy}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: clqr-proxy
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: clqr-proxy}
