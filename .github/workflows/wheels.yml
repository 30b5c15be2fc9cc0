name: wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: manylinux-x86_64, os: ubuntu-latest, linux: auto }
          - { name: manylinux-aarch64, os: ubuntu-24.04-arm, linux: auto }
          - name: musllinux-x86_64
            os: ubuntu-latest
            linux: musllinux_1_2
            target: x86_64-unknown-linux-musl
          - name: musllinux-aarch64
            os: ubuntu-24.04-arm
            linux: musllinux_1_2
            target: aarch64-unknown-linux-musl
          - { name: macos-x86_64, os: macos-15-intel }
          - { name: macos-arm64, os: macos-latest }
          - { name: windows-x86_64, os: windows-latest }
          - { name: windows-arm64, os: windows-11-arm }
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out dist
          manylinux: ${{ matrix.linux }}
          target: ${{ matrix.target }}
          rust-toolchain: stable
      - name: Test the wheel
        if: matrix.linux != 'musllinux_1_2'
        shell: bash
        run: PYTHON=python .ci/test-wheel
      - name: Test the wheel on Alpine
        if: matrix.linux == 'musllinux_1_2'
        run: |
          docker run --rm --volume "$PWD:/source" python:3.13-alpine sh -c \
            'apk add --no-cache libgcc procps && /source/.ci/test-wheel'
      - uses: actions/upload-artifact@v7
        with:
          name: wheel-${{ matrix.name }}
          path: dist

  sdist:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: rustup update stable
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
      - name: Build from the sdist, and run that
        run: python -m pip install dist/*.tar.gz && sparserec demo
      - name: Check that the tag names this version
        if: github.ref_type == 'tag'
        run: test -f "dist/sparserec-${GITHUB_REF_NAME#v}.tar.gz"
      - uses: actions/upload-artifact@v7
        with:
          name: sdist
          path: dist

  release:
    if: github.ref_type == 'tag'
    needs: [wheel, sdist]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - uses: actions/download-artifact@v7
        with:
          path: dist
          merge-multiple: true
      - name: Attach them to the release
        run: |
          if ! gh release view "$GITHUB_REF_NAME"; then
            gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes
          fi
          gh release upload "$GITHUB_REF_NAME" dist/* --clobber
