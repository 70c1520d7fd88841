"""The yearly update: from last year's fit to this year's, one change at a time.

For the layers above:

- `history.assessment_rows(fit)` gives one assessment's rows of `history.csv`, and
  `history.with_assessment(table, fit)` adds them to the past ones.
- `figures.draw_history(table)` draws such a table's past assessments beside the latest.
- `api.bridge(old_fit, new_fit, output=...)` bridges to a fit that is already finished.
"""
