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

volumes:
  s3:
