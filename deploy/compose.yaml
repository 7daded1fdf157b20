# Three nodes and MinIO on one machine. See docs/deploy.md.
#   export SQ_ADMIN_TOKEN=$(openssl rand -hex 24) MINIO_ROOT_PASSWORD=$(openssl rand -hex 24)
#   docker compose -f deploy/compose.yaml up --wait
x-settings: &settings
  SQ_ADMIN_TOKEN: ${SQ_ADMIN_TOKEN:?set SQ_ADMIN_TOKEN to a long random secret}
  # For client commands in the container.
  SQ_TOKEN: ${SQ_ADMIN_TOKEN}
  SQ_SEEDS: sq-1:6060,sq-2:6060,sq-3:6060
  SQ_OBJECT_STORE: s3://sq-data
  SQ_S3_ENDPOINT: http://minio:9000
  SQ_S3_REGION: us-east-1
  AWS_ACCESS_KEY_ID: sq-admin
  AWS_SECRET_ACCESS_KEY: ${MINIO_ROOT_PASSWORD:?set MINIO_ROOT_PASSWORD to a long random secret}

x-node: &node
  image: ${SQ_IMAGE:-localhost/sq:latest}
  pull_policy: never
  restart: unless-stopped
  mem_limit: 2g
  stop_grace_period: 30s
  read_only: true
  # Native libraries are unpacked here and loaded.
  tmpfs: ["/tmp:exec,mode=1777"]
  cap_drop: [ALL]
  security_opt: [no-new-privileges]
  healthcheck:
    test: [CMD, sq-health]
    interval: 5s
    start_period: 60s
  depends_on:
    minio:
      condition: service_healthy

services:
  minio:
    image: ${MINIO_IMAGE:-quay.io/minio/minio:RELEASE.2025-04-22T22-12-26Z}
    restart: unless-stopped
    # A folder at the top of its disk is a bucket.
    entrypoint: [sh, -c, "mkdir -p /data/sq-data && exec minio server /data"]
    environment:
      MINIO_ROOT_USER: sq-admin
      MINIO_ROOT_PASSWORD: ${MINIO_ROOT_PASSWORD}
    healthcheck:
      test: [CMD, mc, ready, local]
      interval: 2s
      start_period: 30s
    volumes: ["minio:/data"]

  sq-1:
    <<: *node
    # For all three, if there is no image yet.
    build: ..
    environment:
      <<: *settings
      SQ_NODE_ID: sq-1
      SQ_ADVERTISED_HOST: sq-1:6060
      SQ_KAFKA_ADVERTISED_HOST: 127.0.0.1:6064
    ports: ["127.0.0.1:6060:6060", "127.0.0.1:6062:6062", "127.0.0.1:6064:9092"]
    volumes: ["sq-1:/data"]

  sq-2:
    <<: *node
    environment:
      <<: *settings
      SQ_NODE_ID: sq-2
      SQ_ADVERTISED_HOST: sq-2:6060
      SQ_KAFKA_ADVERTISED_HOST: 127.0.0.1:6074
    ports: ["127.0.0.1:6070:6060", "127.0.0.1:6072:6062", "127.0.0.1:6074:9092"]
    volumes: ["sq-2:/data"]

  sq-3:
    <<: *node
    environment:
      <<: *settings
      SQ_NODE_ID: sq-3
      SQ_ADVERTISED_HOST: sq-3:6060
      SQ_KAFKA_ADVERTISED_HOST: 127.0.0.1:6084
    ports: ["127.0.0.1:6080:6060", "127.0.0.1:6082:6062", "127.0.0.1:6084:9092"]
    volumes: ["sq-3:/data"]

volumes:
  minio:
  sq-1:
  sq-2:
  sq-3:
