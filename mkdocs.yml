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
            show_if_no_docstring: true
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
  - Home: index.md
  - getting-started.md
  - Tutorials:
      - tutorial/index.md
      - tutorial/lake.md

  - The model file:
      - model-file/index.md
      - model-file/starting.md
      - model-file/stock.md
      - model-file/growth.md
      - model-file/first-year.md
      - model-file/recruitment.md
      - model-file/deviations.md
      - model-file/fleets.md
      - model-file/catch-and-f.md
      - model-file/indices.md
      - model-file/samples.md
      - model-file/selectivity.md
      - model-file/flexible-curves.md
      - model-file/selectivity-by-age-and-sex.md
      - model-file/ageing-error.md
      - model-file/weights.md
      - model-file/priors.md
      - model-file/changes.md
      - model-file/random-effects.md
      - model-file/choosing-random-effects.md
      - model-file/covariates.md

  - The data tables:
      - tables/index.md
      - tables/workbook.md
      - tables/untidy-sheets.md
      - tables/catch-and-index.md
      - tables/samples.md
      - tables/numbers-at-age.md
      - tables/other-data.md
      - tables/schedules.md
      - tables/files.md
      - tables/checking.md

  - Areas, seasons and tags:
      - areas/index.md
      - areas/movement.md
      - areas/seasons.md
      - areas/tables.md
      - areas/sharing.md
      - areas/tags.md
      - areas/results.md
      - areas/status.md
      - areas/advice.md
      - areas/reference-points.md

  - Fitting:
      - fitting/index.md
      - fitting/convergence.md
      - fitting/laplace.md
      - fitting/reports.md
      - fitting/checks.md
      - fitting/residuals.md
      - fitting/comparing.md
      - fitting/method.md

  - Advice:
      - advice/status.md
      - advice/limits.md
      - advice/gaps.md
      - advice/equilibrium.md
      - advice/msy.md
      - advice/projections.md
      - advice/catch-options.md
      - advice/allocation.md
      - advice/controls.md
      - advice/sharing.md
      - advice/rules.md
      - advice/interim.md
      - advice/size-limits.md
      - advice/future.md
      - advice/process-error.md
      - advice/replay.md
      - advice/agreement.md

  - Testing harvest strategies:
      - strategies/index.md
      - strategies/procedures.md
      - strategies/refits.md
      - strategies/data-rules.md
      - strategies/operating-models.md
      - strategies/monitoring.md
      - strategies/results.md

  - The yearly cycle:
      - advice/plans.md
      - advice/advice-folder.md
      - studies/update.md
      - studies/update-steps.md
      - studies/history.md

  - The model:
      - model/population.md
      - model/growth.md
      - model/solved.md
      - model/observations.md
      - model/areas.md
      - model/tags.md
      - model/random-effects.md
      - model/derived.md
      - model/code.md

  - Studies:
      - studies/index.md
      - studies/sensitivity.md
      - studies/study-files.md
      - studies/retrospective.md
      - studies/peels.md
      - studies/profile.md
      - studies/jitter.md
      - studies/reweighting.md
      - studies/selftest.md
      - studies/running.md
      - studies/clusters.md

  - Importing:
      - importing/index.md
      - importing/asap.md
      - importing/sam.md
      - importing/lowestoft.md
      - importing/ss3.md
      - importing/ss3-options.md
      - importing/ss3-areas.md
      - importing/wham.md
      - importing/admb.md

  - Biology:
      - biology/index.md
      - biology/records.md
      - biology/growth.md
      - biology/weight-and-maturity.md
      - biology/age-length-keys.md
      - biology/mortality.md
      - biology/selectivity.md
      - biology/forecasts.md
      - biology/prepare.md
      - biology/preparation-rules.md

  - Ecology:
      - ecology/index.md
      - ecology/hypotheses.md
      - ecology/own-hypotheses.md
      - ecology/leslie.md
      - ecology/thinning.md
      - ecology/stages.md

  - Evidence:
      - evidence/index.md
      - evidence/comparisons.md
      - evidence/state-space-sam.md
      - evidence/accuracy.md
      - evidence/state-space.md
      - evidence/recovery.md
      - evidence/areas.md
      - evidence/strategies.md
      - evidence/speed.md
      - evidence/perch-sensitivity.md
      - evidence/biology.md
      - evidence/ecology.md

  - Reference:
      - reference/commands.md
      - reference/default-priors.md
      - reference/figures.md
      - reference/python.md
      - reference/api.md
      - reference/fit-file.md

  - Developers' guide:
      - developers/index.md
      - developers/curve.md
      - developers/likelihood.md
      - developers/data.md
      - developers/testing.md

  - glossary.md
  - upgrading.md
