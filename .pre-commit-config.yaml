# The hooks use the project's own environment, so they cannot disagree with CI about versions.
repos:
  - repo: local
    hooks:
      - id: lint
        name: make lint
        entry: make lint
        language: system
        pass_filenames: false
