name: Release

on:
  push:
    tags: ["v*"]
  # Builds and tests the binaries, and releases nothing.
  workflow_dispatch:

permissions:
  contents: read

jobs:
  binary:
    strategy:
      matrix:
        include:
          - { system: linux-x64, runner: ubuntu-24.04 }
          - { system: linux-arm64, runner: ubuntu-24.04-arm }
          - { system: macos-x64, runner: macos-15-intel }
          - { system: macos-arm64, runner: macos-15 }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 20
    env:
      SYSTEM: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: bash .ci/checks/binary
      - if: github.ref_type == 'tag'
        run: test "$(dist/releasy --version)" = "releasy, version ${GITHUB_REF_NAME#v}"
      - run: cp LICENSE dist && tar -czf "releasy-$SYSTEM.tar.gz" -C dist releasy LICENSE
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.system }}
          path: releasy-*.tar.gz

  release:
    if: github.ref_type == 'tag'
    needs: binary
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: sha256sum releasy-*.tar.gz > SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes releasy-*.tar.gz SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
