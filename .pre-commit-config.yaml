# The checks of ./test that need no test to run, with the workspace's own pinned tools.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and the import contracts
        entry: scripts/lint
        language: script
        pass_filenames: false
        files: (\.py|pyproject\.toml|\.importlinter)$
