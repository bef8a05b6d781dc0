# NOT YET RUN. This file has passed actionlint, but no runner has executed it.
name: Linux, macOS and Windows (not yet run)

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.12", "3.13"]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # tests/release runs the last release's commit
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install the torch without CUDA, which saves several GB
        if: runner.os == 'Linux'
        run: python -m pip install --constraint requirements.txt --no-deps torch --index-url https://download.pytorch.org/whl/cpu
      - run: python -m pip install -r requirements.txt
      - run: python -m pip install --no-deps --editable .
      - run: rppgkit fetch face-mesh --in-environment
      - run: python tools/check_install.py
      # The Mac runners show a GPU that they cannot use.
      - run: rppgkit doctor --train --device cpu
      - name: Test, skipping what needs the real recordings
        shell: bash
        run: CI='' python -m pytest --numprocesses auto --dist worksteal
