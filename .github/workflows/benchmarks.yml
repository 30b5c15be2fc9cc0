name: benchmarks

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  asv:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: rustup update stable
      - run: python -m pip install -r requirements/dev.txt -r requirements/bench.txt .
      - run: asv machine --yes
      - run: asv run --python=same --set-commit-hash "$GITHUB_SHA"
      - uses: actions/upload-artifact@v7
        with:
          name: asv-results
          path: .asv/results
          include-hidden-files: true
