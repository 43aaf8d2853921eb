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
            gcc-aarch64-linux-gnu libc6-dev-arm64-cross texlive-latex-recommended \
            texlive-publishers texlive-fonts-recommended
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

  # It runs on main too, since a pull request can restore main's cache but not another branch's.
  gate:
    runs-on: ubuntu-24.04
    steps:
      # For a pull request, HEAD is its merge into the base, which is HEAD's first parent.
      - uses: actions/checkout@v6
        with:
          fetch-depth: 2
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - name: Install Valgrind, which counts instructions
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends valgrind
      # The gate checks whether a cached build still fits, so any earlier cache will do.
      - name: Restore the builds of earlier runs
        uses: actions/cache/restore@v5
        with:
          path: ~/.cache/mmas-bench
          key: gate-${{ github.sha }}
          restore-keys: gate-
      - run: make install
      - name: Compare with the base
        shell: bash  # has pipefail, so a regression fails the job
        run: |
          .venv/bin/mmas-bench compare HEAD^1 HEAD --instructions --markdown --out results/gate |
            tee -a "$GITHUB_STEP_SUMMARY"
      - name: Warn of inconclusive rows
        shell: bash
        run: |
          .venv/bin/mmas-bench compare results/gate/base results/gate/new --json |
            jq --raw-output --from-file .github/gate-warnings.jq
      - name: Keep the builds, even after a regression
        if: ${{ !cancelled() }}
        uses: actions/cache/save@v5
        with:
          path: ~/.cache/mmas-bench
          key: gate-${{ github.sha }}
