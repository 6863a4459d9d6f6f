# Replicas behind HAProxy, sharing Redis. Make the secrets that docs/deployment.md lists, then: kubectl apply -k deploy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: clqr

resources:
  - kubernetes/network.yaml
  - kubernetes/proxy.yaml
  - kubernetes/redis.yaml
  - kubernetes/server.yaml

configMapGenerator:
  - name: clqr-proxy
    files: [haproxy/haproxy.cfg]

images:
  # Where you have pushed the image that the Dockerfile builds.
  - {name: clqr, newName: registry.example.com/clqr, newTag: 0.1.0}
