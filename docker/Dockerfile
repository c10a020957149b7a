# Build from the repository's root: docker build -f docker/Dockerfile -t wakeline .

FROM rust:1.95-slim-bookworm AS build
# librdkafka is compiled from source, against OpenSSL and zlib. Debian keeps only a package's latest version, so none is pinned.
# hadolint ignore=DL3008
RUN apt-get update \
 && apt-get install --yes --no-install-recommends g++ libssl-dev make pkg-config zlib1g-dev \
 && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo build --release --locked --bin wakeline \
 && install --strip target/release/wakeline /usr/local/bin/wakeline

FROM debian:bookworm-slim
# hadolint ignore=DL3008
RUN apt-get update \
 && apt-get install --yes --no-install-recommends ca-certificates libssl3 zlib1g \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --user-group --create-home wakeline \
 && install --directory --owner wakeline --group wakeline /home/wakeline/state
COPY --from=build /usr/local/bin/wakeline /usr/local/bin/wakeline
COPY LICENSE* /usr/share/doc/wakeline/
LABEL org.opencontainers.image.licenses=Apache-2.0
USER 10001:10001
WORKDIR /home/wakeline
ENTRYPOINT ["wakeline"]
