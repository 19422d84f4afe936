site_name: fewmoves
site_description: Change the fewest values so that a sample follows a distribution, and prove it.
theme:
  name: material
  font: false
nav:
  - Overview: index.md
  - Choosing a verb: verbs.md
  - Targets: targets.md
  - Dates: dates.md
  - Tables: tables.md
  - Cohorts: cohorts.md
  - Weights: weights.md
  - Balance tables: balance.md
  - The command line: command-line.md
  - Files: files.md
  - Workbooks: workbooks.md
  - Big data: big-data.md
  - Points and streams: joint.md
  - Worked examples: examples.md
  - The paper: paper.md
  - Benchmarks: benchmarks.md
  - Limits: limits.md
  - API reference: api.md
  - Architecture: architecture.md
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets:
      check_paths: true
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            show_root_heading: true
            show_source: false
            show_bases: false
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            filters: ["!^_"]
