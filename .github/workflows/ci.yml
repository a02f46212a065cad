name: CI
on: [push, pull_request, workflow_dispatch]
permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: ci/test --no-fold-skipped | tee tests.log
        shell: bash # with pipefail
      - name: List the skipped tests
        if: always()
        run: ci/skipped <tests.log >>"$GITHUB_STEP_SUMMARY"

  emulated:
    runs-on: ubuntu-24.04
    strategy:
      fail-fast: false
      matrix:
        board:
          [host, x86-64, pi4, pi5, orin-nx, nucleo-f446re, nucleo-h743zi, mps2-an500, mps2-an505, mps3-an547, wasm]
    steps:
      - uses: actions/checkout@v4
      - run: ci/gate ${{ matrix.board }}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: gate-${{ matrix.board }}
          path: results/

  wheels:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install '.[wheels]' && python ci/wheels.py
      - uses: actions/upload-artifact@v4
        with:
          name: wheels
          path: dist/

  # Each wheel on its own system. Every library runs the self-test as it loads.
  installed:
    needs: wheels
    runs-on: ${{ matrix.system }}
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm, windows-latest, macos-latest, macos-15-intel]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v4
        with:
          name: wheels
          path: dist/
      - run: pip install --no-index --no-deps --find-links dist frcn && pip install frcn
      - run: python ci/smoke.py

  # Set the repository variable FRCN_BENCHES to a list such as
  #   [{"runner": "bench-1", "board": "nucleo-f446re", "via": "port", "at": "/dev/ttyACM0"}]
  # Pull requests stay off these runners, since they bring other people's code.
  attached:
    if: vars.FRCN_BENCHES != '' && github.event_name != 'pull_request'
    runs-on: [self-hosted, "${{ matrix.runner }}"]
    concurrency: ${{ matrix.runner }}-${{ matrix.at }}
    strategy:
      fail-fast: false
      matrix:
        include: ${{ fromJSON(vars.FRCN_BENCHES || '[{}]') }}
    env:
      BOARD: ${{ matrix.board }}
      WHERE: --${{ matrix.via }}=${{ matrix.at }}
    steps:
      - uses: actions/checkout@v4
      - run: ci/gate "$BOARD" "$WHERE"
      - run: .venv/bin/frcn bench "$BOARD" "$WHERE" --json results/bench.json
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: attached-${{ strategy.job-index }}
          path: results/
