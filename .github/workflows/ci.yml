name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-24.04
    # The tests are run on Debian 12, whose Chromium and AVR tools come as plain packages.
    container:
      image: debian:12
      # An init reaps the nodes that the tests orphan, and the camera's images need shared memory.
      options: --init --shm-size=2g
    timeout-minutes: 30
    steps:
      - name: Install git for the checkout
        run: apt-get update && apt-get install --yes --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
      - run: .ci/run
