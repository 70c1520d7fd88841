"""What all methods use: a fit for each group, its regressions, and the result."""

from sca.biology.fitting.panels import Chart
from sca.biology.fitting.result import Group, Result, fit_groups, fit_side_by_side, title

__all__ = ["Chart", "Group", "Result", "fit_groups", "fit_side_by_side", "title"]
