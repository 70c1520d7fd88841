"""What all methods use: a fit for each group, its regressions, and the result."""

from sca.biology.fitting.panels import Chart
from sca.biology.fitting.result import Group, Result, across_groups, fit_groups, open_result, title

__all__ = ["Chart", "Group", "Result", "across_groups", "fit_groups", "open_result", "title"]
