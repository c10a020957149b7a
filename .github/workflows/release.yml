# A tag such as v0.1.0 builds and publishes everything. Started by hand on a branch, it builds and tests, and publishes
# nothing. docs/releases.md says what the repository needs first.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  prepare:
    name: Check the version and the crates
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - name: Refuse a tag that is not the crates' version
        if: github.ref_type == 'tag'
        run: |
          version="$(cargo pkgid --package wakeline | sed 's/.*[@#]//')"
          if [[ "$GITHUB_REF_NAME" != "v$version" ]]; then
            echo "The tag is $GITHUB_REF_NAME, but Cargo.toml has the version $version." >&2
            exit 1
          fi
      - run: cargo publish --locked --workspace --dry-run
      - run: python3 .ci/third_party_licences.py
      - uses: actions/upload-artifact@v4
        with:
          name: licences
          path: LICENSE-THIRD-PARTY

  build:
    name: Build for ${{ matrix.platform }}
    needs: prepare
    strategy:
      fail-fast: false
      matrix:
        include:
          # Built against the old glibc of these images, the files run on any Linux since 2018.
          - { platform: linux-x86_64, runner: ubuntu-24.04, image: quay.io/pypa/manylinux_2_28_x86_64 }
          - { platform: linux-aarch64, runner: ubuntu-24.04-arm, image: quay.io/pypa/manylinux_2_28_aarch64 }
          - { platform: macos-aarch64, runner: macos-15, image: "" }
          - { platform: macos-x86_64, runner: macos-15-intel, image: "" }
          - { platform: windows-x86_64, runner: windows-2025, image: "" }
    runs-on: ${{ matrix.runner }}
    container: ${{ matrix.image }}
    env:
      PLATFORM: ${{ matrix.platform }}
      MACOSX_DEPLOYMENT_TARGET: "11.0"
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v5
        with:
          name: licences
      - name: Install Rust, Python and what OpenSSL's build needs
        if: runner.os == 'Linux'
        run: |
          dnf install --assumeyes perl-core zlib-devel
          curl --proto '=https' --fail --silent --show-error https://sh.rustup.rs | sh -s -- -y --default-toolchain none
          printf '%s\n' "$HOME/.cargo/bin" /opt/python/cp311-cp311/bin >> "$GITHUB_PATH"
      - uses: actions/setup-python@v6
        if: runner.os != 'Linux'
        with:
          python-version: "3.11"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - name: Build Kafka's client with CMake, and OpenSSL with a Perl that knows Windows
        if: runner.os == 'Windows'
        run: |
          cargo add --package wakeline rdkafka --features cmake-build
          echo OPENSSL_SRC_PERL=C:/Strawberry/perl/bin/perl.exe >> "$GITHUB_ENV"
      - name: Build the wheel
        run: |
          python -m pip install --constraint .ci/requirements.txt maturin
          maturin build --release --compatibility pypi --out dist
      - name: Build the command
        # Selecting the Python crate too links OpenSSL in, and reuses the wheel's build.
        run: |
          cargo build --release --locked --bin wakeline \
            --package wakeline-cli --package wakeline-python --features wakeline-python/vendored-openssl
          target/release/wakeline -f examples/longest_route.sql
          folder="wakeline-${GITHUB_REF_NAME//\//-}-$PLATFORM"
          mkdir "$folder"
          cp LICENSE LICENSE-THIRD-PARTY README.md "$folder"
          if [[ "$RUNNER_OS" == Windows ]]; then
            cp target/release/wakeline.exe "$folder"
            7z a "dist/$folder.zip" "$folder"
          else
            strip -o "$folder/wakeline" target/release/wakeline
            tar -czf "dist/$folder.tar.gz" "$folder"
          fi
      - uses: actions/upload-artifact@v4
        with:
          name: dist-${{ matrix.platform }}
          path: dist

  test:
    name: Test the wheel for ${{ matrix.platform }} on Python ${{ matrix.python }}
    needs: build
    strategy:
      fail-fast: false
      matrix:
        include:
          - { platform: linux-x86_64, runner: ubuntu-24.04, python: "3.10" }
          - { platform: linux-x86_64, runner: ubuntu-24.04, python: "3.13" }
          - { platform: linux-aarch64, runner: ubuntu-24.04-arm, python: "3.13" }
          - { platform: macos-aarch64, runner: macos-15, python: "3.13" }
          - { platform: macos-x86_64, runner: macos-15-intel, python: "3.13" }
          - { platform: windows-x86_64, runner: windows-2025, python: "3.13" }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v5
        with:
          name: dist-${{ matrix.platform }}
          path: dist
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Refuse a wheel that is too large for PyPI
        run: test "$(cat dist/*.whl | wc -c)" -lt 100000000
      - run: python -m pip install dist/*.whl duckdb ipykernel lonboard movingpandas nbclient polars pyarrow pytest
      - run: pytest

  pypi:
    name: Publish the wheels
    if: github.ref_type == 'tag'
    needs: test
    runs-on: ubuntu-24.04
    environment: release
    permissions:
      id-token: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          pattern: dist-*
          merge-multiple: true
          path: built
      - run: mkdir dist && mv built/*.whl dist
      - uses: pypa/gh-action-pypi-publish@release/v1

  crates:
    name: Publish the crates
    if: github.ref_type == 'tag'
    needs: test
    runs-on: ubuntu-24.04
    environment: release
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      # The first job has built them. Building them here would show the token to every build script.
      - run: cargo publish --locked --workspace --no-verify
        env:
          CARGO_REGISTRY_TOKEN: ${{ secrets.CARGO_REGISTRY_TOKEN }}

  image:
    name: Build and publish the image
    needs: test
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      packages: write
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v5
        with:
          name: licences
      - run: docker build --file docker/Dockerfile --tag wakeline .
      - run: docker run --rm --volume "$PWD/examples:/home/wakeline/examples:ro" wakeline -f examples/longest_route.sql
      - name: Publish it
        if: github.ref_type == 'tag'
        env:
          TOKEN: ${{ github.token }}
        run: |
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<< "$TOKEN"
          for tag in "${GITHUB_REF_NAME#v}" latest; do
            docker tag wakeline "ghcr.io/${GITHUB_REPOSITORY,,}:$tag"
            docker push "ghcr.io/${GITHUB_REPOSITORY,,}:$tag"
          done

  release:
    name: Publish the binaries
    if: github.ref_type == 'tag'
    needs: test
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          pattern: dist-*
          merge-multiple: true
          path: dist
      - name: Attach them to a release, with their checksums
        working-directory: dist
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          sha256sum wakeline-* > SHA256SUMS
          gh release create "$GITHUB_REF_NAME" ./* --repo "$GITHUB_REPOSITORY" --verify-tag --generate-notes
