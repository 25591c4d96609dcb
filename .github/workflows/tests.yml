name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      # The tests of the neural methods skip without PyTorch. One job installs its CPU build, so that they run.
      - if: matrix.os == 'ubuntu-latest' && matrix.python == '3.11'
        run: |
          python -c "import tasks; tasks.install('[dev]')"
          .venv/bin/python -m pip install torch==2.13.0 --index-url https://download.pytorch.org/whl/cpu
      - run: python tasks.py test --slow
      - if: matrix.os == 'ubuntu-latest' && matrix.python == '3.11'
        run: python tasks.py lint

  # Every direct dependency at the lowest version that pyproject.toml allows.
  lowest-bounds:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: |
          python -m pip install uv
          python -m uv venv --python python .venv
          python -m uv pip install --python .venv --resolution lowest-direct --editable ".[dev]"
      - run: .venv/bin/python -m pytest -n 2 --slow

  # The interactive pages of the published results. In the repository's settings, the source of Pages must be GitHub Actions.
  pages:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - run: python tasks.py pages
      - uses: actions/upload-pages-artifact@v5
        with:
          path: build/pages

  deploy-pages:
    if: github.event_name == 'push'
    needs: [test, pages]
    runs-on: ubuntu-latest
    timeout-minutes: 10
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
