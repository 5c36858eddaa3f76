site_name: stopwise
site_description: Run a simulation until its confidence interval is narrow enough
use_directory_urls: false

theme:
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

markdown_extensions:
  - tables
  - pymdownx.details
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
          options:
            # The options of each function are added to its docstring on import.
            force_inspection: true
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warnings: false
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_signature: false
            show_source: false
            show_bases: false
            inherited_members: [to_dict, to_frame, values_frame, plot, write_report]
            # Fields are in each class's docstring, so only methods get a heading.
            filters: ["^(at|load|plot|result|save|table|to_.*|update|values_frame|write_report)$"]

nav:
  - index.md
  - Tutorials:
      - tutorial.md
      - steady-state.md
  - Guides:
      - models.md
      - sweeps.md
      - curves.md
      - rates.md
      - outputs.md
      - assuming.md
      - verdicts.md
      - selecting.md
      - solving.md
      - scores.md
      - quantiles.md
      - functions.md
      - monitor.md
      - chains.md
      - paper.md
      - programs.md
      - files.md
      - pictures.md
      - parallel.md
      - checkpoints.md
  - gallery.md
  - Reference:
      - api.md
      - reference.md
      - glossary.md
  - Evidence:
      - findings.md
      - coverage.md
      - performance.md
      - method.md
  - architecture.md
