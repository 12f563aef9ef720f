# Needs the KubeRay operator, 1.6 or newer. Name your image below, with a new tag for each upgrade;
# then, from the checkout:
#     deploy/make-secrets deploy/kubernetes/secrets skyroster.default.svc
#     kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [ray-cluster.yaml, coordinator.yaml]
images:
  - name: skyroster
    newName: registry.example.org/skyroster
    newTag: "0.1.0"
generatorOptions:
  disableNameSuffixHash: true
secretGenerator:
  - name: skyroster
    files: [secrets/token, secrets/tls.crt, secrets/tls.key]
  - name: skyroster-ray
    files: [auth_token=secrets/ray-token]
