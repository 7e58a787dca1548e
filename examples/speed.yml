# Fails a pull request whose requirements make qmart slower than those of its base do.
# Both files must install qmart with its bench extra, from a wheel or a git URL.
on: pull_request
jobs:
  speed:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with: {fetch-depth: 0}
      - uses: actions/setup-python@v5
        with: {python-version: "3.12"}
      - name: Time the base
        run: |
          git show origin/${{ github.base_ref }}:requirements.txt > base.txt
          python -m venv /tmp/base && /tmp/base/bin/pip install -r base.txt
          /tmp/base/bin/pytest --pyargs qmart.benchmarks --benchmark-autosave
      - name: Fail if the change is slower
        run: |
          python -m venv /tmp/new && /tmp/new/bin/pip install -r requirements.txt
          /tmp/new/bin/pytest --pyargs qmart.benchmarks \
              --benchmark-compare --benchmark-compare-fail=min:50%
