name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13", "3.14"]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Install the tools that some tests use
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends valgrind qemu-user \
            gcc-aarch64-linux-gnu libc6-dev-arm64-cross texlive-latex-recommended
      - name: Let Chromium's sandbox make the user namespace that Ubuntu 24.04 denies it
        run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: make test
      - run: make test-slow sanitize check-wheel

  clang:
    runs-on: ubuntu-24.04
    env:
      CC: clang
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.14"
      - run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends clang libomp-dev
      - name: Let Chromium's sandbox make the user namespace that Ubuntu 24.04 denies it
        run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: make test

  avx512:
    runs-on: ubuntu-24.04
    container: python:3.12-bookworm  # for Debian's SIMDe
    steps:
      - uses: actions/checkout@v6
      - run: apt-get update -qq && apt-get install -y -qq libsimde-dev
      - run: make test-avx512 EMULATE=1

  gate:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-24.04
    steps:
      # HEAD is the pull request merged into its base, which is HEAD's first parent.
      - uses: actions/checkout@v6
        with:
          fetch-depth: 2
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: make install
      - name: Compare with the base
        shell: bash  # has pipefail, so a regression fails the job
        run: .venv/bin/mmas-bench compare HEAD^1 HEAD --markdown | tee -a "$GITHUB_STEP_SUMMARY"
