name: benchmarks

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  compare:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: rustup update stable
      # asv looks up the branch that its configuration names.
      - run: git branch --force main origin/main
      - run: make bench-compare BASE="$BASE"
        env:
          BASE: ${{ github.event.pull_request.base.sha }}

  # The results of each commit are kept on the branch benchmark-results, and the site is made from all.
  history:
    if: github.event_name != 'pull_request' && github.ref_name == 'main'
    runs-on: ubuntu-latest
    concurrency: benchmark-results
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: rustup update stable
      - run: sudo apt-get update && sudo apt-get install --yes postgresql
      - run: .ci/bench-history
      - run: git push origin benchmark-results
      - uses: actions/upload-pages-artifact@v4
        with:
          path: .asv/html

  publish:
    needs: history
    runs-on: ubuntu-latest
    permissions:
      id-token: write
      pages: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v4
