site_name: sca
site_description: Bayesian statistical catch-at-age assessment of fish stocks
use_directory_urls: false # so that the built pages open from a folder, with no server

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.indexes]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            members_order: source
            separate_signature: true
            show_root_heading: true

markdown_extensions:
  - admonition
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

extra_javascript:
  - assets/mathjax.js
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-mml-chtml.js

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - Getting started: getting-started.md

  - The model:
      - model/population.md

  - Studies:
      - studies/index.md
      - studies/clusters.md

  - Importing:
      - importing/asap.md
      - importing/lowestoft.md
      - importing/ss3.md
      - importing/admb.md

  - Biology:
      - biology/index.md

  - Ecology:
      - ecology/index.md

  - Evidence:
      - evidence/comparisons.md
      - evidence/recovery.md
      - evidence/speed.md

  - Reference:
      - model-file.md
      - tables.md
      - priors.md
      - convergence.md
      - reports.md
      - reference-points.md
      - projections.md
      - python.md
