# A Ray head, two worker nodes and the coordinator. From the checkout:
#     deploy/make-secrets deploy/secrets
#     docker compose -f deploy/compose.yaml up --build
x-node: &node
  # No `image`: Compose builds services side by side, and two that export one name collide. They share all layers.
  build: {context: .., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  init: true
  shm_size: 8gb # Ray's object store. Only what is used takes memory.
  cap_drop: [ALL]
  environment:
    RAY_AUTH_TOKEN_PATH: /run/secrets/ray-token
  secrets: [ray-token]

services:
  head:
    <<: *node
    command: >-
      ray start --block --head --port 6379 --num-cpus 0 --include-dashboard false --object-store-memory 200000000
    healthcheck:
      test: [CMD, ray, health-check, --address, "head:6379"]
      interval: 15s
      start_period: 30s

  worker:
    <<: *node
    command: ray start --block --address head:6379 --num-cpus 2 --object-store-memory 4000000000
    depends_on:
      head: {condition: service_healthy}
    deploy:
      replicas: 2

  coordinator:
    <<: *node
    command: >-
      skyroster serve --listen 0.0.0.0:50051 --data /data --ray head:6379 --metrics 0.0.0.0:9464
      --token-file /run/secrets/token --tls-cert /run/secrets/tls.crt --tls-key /run/secrets/tls.key
    secrets: [ray-token, token, tls.crt, tls.key]
    volumes: ["jobs:/data"]
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:9464:9464"]
    stop_grace_period: 1m
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from skyroster_client import Client; exit(not Client('127.0.0.1:50051', ca='/run/secrets/tls.crt').healthy())
      interval: 15s
      start_period: 3m

volumes:
  jobs: {}

secrets:
  ray-token: {file: secrets/ray-token}
  token: {file: secrets/token}
  tls.crt: {file: secrets/tls.crt}
  tls.key: {file: secrets/tls.key}
