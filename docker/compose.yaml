# A scheduler, two executors and an S3 server, for trying a cluster on one machine. See docs/cluster.md.
# Nothing here has authentication worth the name, so ports are published on loopback only.
name: wakeline

x-wakeline: &wakeline
  image: wakeline
  pull_policy: never
  # Executors read local files themselves, so every container has the examples at the same path.
  volumes: ["../examples:/home/wakeline/examples:ro"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-credentials: &credentials
  AWS_ACCESS_KEY_ID: ${WAKELINE_S3_KEY:-wakeline}
  AWS_SECRET_ACCESS_KEY: ${WAKELINE_S3_SECRET:-wakeline-example}

x-s3-client: &s3-client
  <<: *credentials
  AWS_ENDPOINT_URL: http://s3:8333

services:
  scheduler:
    <<: *wakeline
    build:
      context: ..
      dockerfile: docker/Dockerfile
    pull_policy: build
    command: [scheduler, --bind, 0.0.0.0]
    ports: ["127.0.0.1:50050:50050"]
    restart: unless-stopped

  executor:
    <<: *wakeline
    command: [executor, --scheduler, "scheduler:50050", --bind, 0.0.0.0, --threads, "1", --memory-limit, 2G]
    environment: *s3-client
    depends_on: [scheduler, s3]
    deploy:
      replicas: 2
    restart: unless-stopped

  # Only its S3 port leaves the container. It makes a bucket on the first upload to it.
  s3:
    image: chrislusf/seaweedfs:4.48
    command:
      - server
      - -dir=/data
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=512
      - -volume.max=64
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port=8333
      - -s3.port.iceberg=0
      - -s3.port.lance=0
    environment: *credentials
    ports: ["127.0.0.1:8333:8333"]
    volumes: ["s3:/data"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/status"]
      interval: 2s
      retries: 30

  # docker compose run --rm client -c "SQL"
  client:
    <<: *wakeline
    profiles: [client]
    entrypoint: [wakeline, --cluster, "scheduler:50050"]
    environment: *s3-client
    depends_on:
      executor: { condition: service_started }
      s3: { condition: service_healthy }

  # docker compose up --build enricher. See docs/stream.md.
  enricher:
    <<: *wakeline
    profiles: [stream]
    build:
      context: ..
      dockerfile: docker/Dockerfile
    pull_policy: build
    command:
      - stream
      - enrich
      - --from=kafka://broker:19092/positions
      - --to=kafka://broker:19092/enriched
      - --areas=examples/data/new_york_waters.geojson
      - --checkpoint=state
    volumes: ["../examples:/home/wakeline/examples:ro", "state:/home/wakeline/state"]
    depends_on: [broker]
    restart: unless-stopped

  # Containers reach it at broker:19092 and the host at 127.0.0.1:9092. It makes a topic on the first message to it.
  broker:
    image: apache/kafka:3.9.0
    profiles: [stream]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,QUORUM://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://broker:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,QUORUM:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: QUORUM
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_NUM_PARTITIONS: 4
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["broker:/var/lib/kafka/data"]

volumes:
  broker:
  state:
  s3:
