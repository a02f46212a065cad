name: CI
on: [push, pull_request, workflow_dispatch]
permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 75
    steps:
      - uses: actions/checkout@v7
      - uses: mamba-org/setup-micromamba@v3 # for Renode
      - name: Let apt install Arm libraries
        run: |
          sudo sed -i '/^Types:/a Architectures: amd64' /etc/apt/sources.list.d/ubuntu.sources
          for suite in noble noble-updates noble-security; do
            echo "deb [arch=arm64,armhf] http://ports.ubuntu.com/ubuntu-ports $suite main"
          done | sudo tee /etc/apt/sources.list.d/arm.list
          sudo dpkg --add-architecture arm64
          sudo dpkg --add-architecture armhf
      - run: ci/test --no-fold-skipped | tee tests.log
        shell: bash # with pipefail
      - name: List the skipped tests
        if: always()
        run: ci/skipped <tests.log >>"$GITHUB_STEP_SUMMARY"

  emulated:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        board:
          - host
          - x86-64
          - pi4
          - pi5
          - orin-nx
          - armhf
          - nucleo-f446re
          - nucleo-h743zi
          - mps2-an500
          - mps2-an505
          - mps3-an547
          - rv32
          - wasm
    steps:
      - uses: actions/checkout@v7
      - run: ci/gate ${{ matrix.board }}
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: gate-${{ matrix.board }}
          path: results/

  wheels:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - run: pip install '.[wheels]' && python ci/wheels.py
      - uses: actions/upload-artifact@v7
        with:
          name: wheels
          path: dist/

  # Each wheel on its own system. Every library runs the self-test as it loads.
  installed:
    needs: wheels
    runs-on: ${{ matrix.system }}
    timeout-minutes: 15
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm, windows-latest, macos-latest, macos-15-intel]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v8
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
    timeout-minutes: 120 # a serial console takes minutes for each upload
    concurrency: ${{ matrix.runner }}-${{ matrix.at }}
    strategy:
      fail-fast: false
      matrix:
        include: ${{ fromJSON(vars.FRCN_BENCHES || '[{}]') }}
    env:
      BOARD: ${{ matrix.board }}
      WHERE: --${{ matrix.via }}=${{ matrix.at }}
    steps:
      - uses: actions/checkout@v7
      - run: ci/gate "$BOARD" "$WHERE"
      - run: .venv/bin/frcn bench "$BOARD" "$WHERE" --json results/bench.json
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: attached-${{ strategy.job-index }}
          path: results/
