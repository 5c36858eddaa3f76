site_name: stopwise
site_description: Run a simulation until its confidence interval is narrow enough
use_directory_urls: false

theme:
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer, toc.integrate]

extra_css: [assets/wide.css]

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
            extensions: [tools/option_sections.py]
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
            inherited_members: [to_dict, to_frame, table, values_frame, plot, write_report]
            # Fields are in each class's docstring, so only methods get a heading.
            filters: ["^(at|load|plot|result|save|table|to_.*|update|values_frame|write_report)$"]

nav:
  - index.md
  - Tutorials:
      - tutorial.md
      - steady-state.md
  - Running a model:
      - models.md
      - assuming.md
      - programs.md
      - parallel.md
      - checkpoints.md
  - What to estimate:
      - outputs.md
      - quantiles.md
      - functions.md
      - curves.md
      - rates.md
      - scores.md
  - Comparing and deciding:
      - sweeps.md
      - verdicts.md
      - selecting.md
      - solving.md
  - Existing data:
      - monitor.md
      - files.md
      - chains.md
  - pictures.md
  - gallery.md
  - faq.md
  - Reference:
      - api.md
      - reference.md
      - glossary.md
  - Evidence:
      - findings.md
      - coverage.md
      - coverage-long-runs.md
      - coverage-short-runs.md
      - coverage-comparisons.md
      - coverage-options.md
      - coverage-paper.md
      - performance.md
      - method.md
      - paper.md
  - architecture.md
