name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install Slurm, which the tests start on loopback only
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends \
            slurmctld slurmd slurm-client munge libpmix-dev
          sudo sed -i "1i 127.0.0.1 $(hostname)" /etc/hosts
      - run: bash .ci/run

  readme:
    name: The README's first command, on a machine without SU2
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python3 -m venv .venv && .venv/bin/pip install -q . && .venv/bin/onera-as demo --live
      - run: test -s onera-as-demo/report.html
