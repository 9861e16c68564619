name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    # .ci/run wants Debian, and root. The image also has Go and git.
    container: golang:1.26-bookworm
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # A check fetches the module from this clone.
      - name: Install micromamba, by which .ci/run gets MinIO
        run: |
          apt-get update -qq && apt-get install -qq -y bzip2
          curl -fsSL https://conda.anaconda.org/conda-forge/linux-64/micromamba-2.9.0-0.tar.bz2 |
            tar -xj -C /usr/local bin/micromamba
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
