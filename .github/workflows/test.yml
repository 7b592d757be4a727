name: test

on:
  push:
  pull_request:
  schedule:
    - cron: "17 4 1 * *" # monthly, since browsers and Python change even when the course does not

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: pins.txt
      - name: Allow the user namespaces that the grader's sandbox needs
        run: sudo sysctl --ignore --write kernel.apparmor_restrict_unprivileged_userns=0
      - run: bash .ci/run # make lint, then make test
        env:
          CHROMIUM: google-chrome # which the runner has
