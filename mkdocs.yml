# `make docs` builds the manual. It reads from the files alone: no web fonts, and links name whole files.
site_name: multilattice
site_dir: target/site
use_directory_urls: false
exclude_docs: "*.py"
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

nav:
  - Start: index.md
  - I have a model or a table:
      - Tutorial: tutorial.md
      - inputs.md
      - studies.md
      - study-files.md
      - aims.md
      - gradients-and-noise.md
      - results.md
      - troubleshooting.md
  - I have frequencies:
      - Tutorial: transform.md
      - plans.md
      - unknown-frequencies.md
      - calculus.md
  - I have an integral:
      - Tutorial: integrals.md
      - integration.md
  - For all:
      - running.md
      - command-line.md
      - files.md
      - reference.md
      - how-it-works.md
      - glossary.md
      - Figures: figures.md
      - paper.md
      - upgrading.md
      - architecture.md
      - platforms.md
      - tuning.md
      - check-constants.md

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            inherited_members: true
            filters: ["!^_", "^__call__$"]
