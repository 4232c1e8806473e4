# This workflow has not run yet: it was checked with actionlint only.
name: tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  tests:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, python: "3.12" }
          - { os: windows-2022, python: "3.10" }
          - { os: windows-2022, python: "3.11" }
          - { os: macos-14, python: "3.11" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install the system packages
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update -qq
          python -c "import start as s; print(*s.GRAPHICS, *s.DIALOGS, *s.SCREEN)" |
            xargs sudo apt-get install -y -qq libportaudio2 libasound2-plugins pulseaudio xdotool
      - name: Install software OpenGL, since the runner has only version 1.1
        if: runner.os == 'Windows'
        uses: ssciwr/setup-mesa-dist-win@v2
      - name: Check the installation
        if: runner.os != 'Linux'
        run: python start.py doctor
      - run: python start.py demo --fast --data-dir "$RUNNER_TEMP/demo"
      # The real EEG is not part of the project. Without CI set, tests that need it are skipped.
      - run: env -u CI python start.py test

  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: pip install --editable ".[test,lint]"
      - run: ruff check && ruff format --check && mypy && lint-imports
      - run: .ci/wheels
