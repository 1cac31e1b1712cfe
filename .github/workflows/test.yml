name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: .ci/run

  other-systems:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python tasks.py demo
      - run: python tasks.py test

  installed:
    # The wheel by itself, with the oldest dependencies that it allows.
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install uv && uv pip install --system --resolution lowest-direct .
      - working-directory: ${{ runner.temp }}
        run: |
          cosim doctor
          cosim init project
          cosim examples --copy examples
          cosim check project examples

  openmodelica:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    container: openmodelica/openmodelica:v1.25.0-minimal
    strategy:
      fail-fast: false
      matrix:
        # As root omc is run by script, and as anyone else through OMPython.
        user: [root, builder]
    steps:
      - name: Install what the export and the tests need
        run: |
          apt-get update
          apt-get install --yes --no-install-recommends build-essential cmake git zip
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python tasks.py install
      - name: Build and check the plants
        run: |
          id ${{ matrix.user }} || useradd --create-home ${{ matrix.user }}
          chown -R ${{ matrix.user }} .
          runuser ${{ matrix.user }} -c '
            set -e
            export COSIM_COMPILER=openmodelica
            .venv/bin/cosim doctor
            .venv/bin/cosim build
            .venv/bin/cosim check scenarios --no-report
            .venv/bin/pytest -n 2 tests/modelica tests/library --ignore tests/modelica/embedded
          '
