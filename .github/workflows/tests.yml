name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  all-checks:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - uses: actions/setup-java@v5
        with:
          distribution: temurin
          java-version: "17"
      - run: rustup update stable
      - run: .ci/run

  other-platforms:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - run: rustup update stable
      - run: cargo test --locked --profile quick -p sparserec
      - run: python -m pip install -r requirements/dev.txt .
      - run: python -m pytest

  free-threaded:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.14t"
      - run: rustup update stable
      - run: python -m pip install -r requirements/test.txt ".[scipy,arrow]" pandas
      - run: python -m pytest tests/sketches/test_hostile.py tests/sketches/test_set_and_vector_hostile.py tests/package/test_runtime.py
