# Three replicas behind nginx: `kubectl apply -k deploy`. docs/deployment.md has the secrets.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: isvb
resources:
  - kubernetes/server.yaml
  - kubernetes/proxy.yaml
configMapGenerator:
  - name: isvb-proxy
    files:
      - nginx/isvb.conf
images:
  - name: isvb
    # Where you pushed the image.
    newName: registry.example.org/isvb
