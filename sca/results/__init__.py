"""The objects that users hold. Each joins its tables to its figures, pages and files."""

from sca.results.comparison import compare
from sca.results.fit import Fit
from sca.results.projection import project

__all__ = ["Fit", "compare", "project"]
