# The probes are our own: KubeRay's default ones need Ray's dashboard, which the image leaves out.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: skyroster-ray
spec:
  rayVersion: "2.61.0"
  # Without this, a new image replaces no pod, and the new coordinator refuses the old workers.
  upgradeStrategy: {type: Recreate}
  authOptions: {mode: token, secretName: skyroster-ray}
  headGroupSpec:
    rayStartParams: {num-cpus: "0", include-dashboard: "false"}
    template:
      metadata:
        labels: {app.kubernetes.io/part-of: skyroster}
      spec:
        securityContext: {runAsNonRoot: true}
        containers:
          - name: head
            image: skyroster
            ports:
              - {name: gcs-server, containerPort: 6379}
            resources:
              limits: {cpu: "1", memory: 4Gi}
            readinessProbe:
              tcpSocket: {port: 6379}
            livenessProbe:
              tcpSocket: {port: 6379}
              initialDelaySeconds: 60
  workerGroupSpecs:
    - groupName: workers
      # Skyroster's workers make an autoscaler neither grow nor shrink the cluster. Change all three together.
      replicas: 2
      minReplicas: 2
      maxReplicas: 2
      rayStartParams: {node-manager-port: "6380"}
      template:
        metadata:
          labels: {app.kubernetes.io/part-of: skyroster}
        spec:
          securityContext: {runAsNonRoot: true}
          containers:
            - name: worker
              image: skyroster
              resources:
                limits: {cpu: "4", memory: 8Gi}
              readinessProbe:
                tcpSocket: {port: 6380}
              livenessProbe:
                tcpSocket: {port: 6380}
                initialDelaySeconds: 60
---
# Ray's traffic is not encrypted, and whoever can talk to Ray can run code on it. Only Skyroster's own pods may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: skyroster-ray
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/part-of: skyroster}
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/part-of: skyroster}
    - ports: [{port: 50051}, {port: 9464}] # The coordinator's API and metrics.
