# Builds the web edition and publishes it. Once only, choose Settings > Pages > Source > GitHub Actions.
name: pages

on:
  push:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  publish:
    if: github.ref == format('refs/heads/{0}', github.event.repository.default_branch)
    runs-on: ubuntu-latest
    timeout-minutes: 45
    concurrency: pages
    permissions:
      contents: read
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/configure-pages@v5 # fails at once if Pages is not switched on
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install -c binder/requirements.txt ".[site]"
      - run: qtlib site _site --url "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
      - uses: actions/upload-pages-artifact@v3
        with:
          path: _site
      - id: deployment
        uses: actions/deploy-pages@v4
