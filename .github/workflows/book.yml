name: Test and publish the book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      # Ubuntu's Chromium is a snap, which cannot read pages under /tmp; the runner has Chrome.
      LENSLIB_CHROMIUM: google-chrome
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - name: Fetch Pyodide's official files for the browser tests
        run: |
          python scripts/fetch_pyodide.py "$RUNNER_TEMP/pyodide"
          echo "LENSLIB_PYODIDE=$RUNNER_TEMP/pyodide" >>"$GITHUB_ENV"
      - run: .ci/run
      - run: .venv/bin/python scripts/link_repository.py
      - run: make book
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  # This fails until Settings > Pages has "GitHub Actions" as its source; see CONTRIBUTING.md.
  publish:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-latest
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
