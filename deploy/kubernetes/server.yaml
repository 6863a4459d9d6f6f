apiVersion: apps/v1
kind: Deployment
metadata:
  name: clqr-server
spec:
  # The autoscaler sets the number of replicas.
  selector:
    matchLabels: {app.kubernetes.io/name: clqr-server}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  # Time for HAProxy to find a new replica before an old one goes. A cluster's DNS may cache for 30 seconds.
  minReadySeconds: 40
  template:
    metadata:
      labels: {app.kubernetes.io/name: clqr-server}
    spec:
      automountServiceAccountToken: false
      # Kubernetes would otherwise set CLQR_* variables of its own.
      enableServiceLinks: false
      # The drain delay, the hand-over, and the wait for work under way.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: clqr-server}
      containers:
        - name: server
          image: clqr
          args:
            - --tls-cert=/etc/clqr/tls/tls.crt
            - --tls-key=/etc/clqr/tls/tls.key
            - --tokens=/etc/clqr/tokens/tokens.yaml
            - --drain-delay=5
            - --threads=1
            - --max-memory=1GiB
            - --max-session-memory=256MiB
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: clqr-redis, key: password}
            - {name: CLQR_STORE, value: "redis://:$(REDIS_PASSWORD)@clqr-redis"}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            # No limit on the processor: throttling would stall every loop for tens of milliseconds.
            requests: {cpu: "1", memory: 3Gi}
            limits: {memory: 3Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /etc/clqr/tls, readOnly: true}
            - {name: tokens, mountPath: /etc/clqr/tokens, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: clqr-tls}
        - name: tokens
          secret: {secretName: clqr-tokens}
---
# Its DNS name has an address for each replica that is ready, which is how HAProxy finds them.
apiVersion: v1
kind: Service
metadata:
  name: clqr-replicas
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: clqr-server}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: metrics, port: 9464, targetPort: metrics}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: clqr-server
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: clqr-server}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: clqr-server
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: clqr-server}
  minReplicas: 3
  maxReplicas: 12
  metrics:
    # Early, since an open stream stays where it is and a new replica gets only new ones.
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 50}
  behavior:
    # Each replica that goes makes its loops move.
    scaleDown:
      stabilizationWindowSeconds: 900
      policies:
        - {type: Pods, value: 1, periodSeconds: 300}
