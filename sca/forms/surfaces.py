"""Deviations of selectivity by year and size, correlated along both as AR(1).

The parameters are independent standard normals. With Y and S the two `factor`s, the log of the
factor on selectivity is sd x (Y z S'). A year's depends on no later year's, so a peel keeps it.
"""

from collections.abc import Sequence

import numpy as np


def factor(correlation: float, count: int) -> np.ndarray:
    """The lower Cholesky factor of an AR(1) correlation matrix."""
    lag = np.subtract.outer(np.arange(count), np.arange(count))
    noise = np.where(np.arange(count) > 0, np.sqrt(1 - correlation**2), 1.0)
    return np.tril(correlation ** np.abs(lag) * noise)


def innovations(
    log_factors: np.ndarray,
    sd: float | Sequence[float],
    year_correlation: float = 0.0,
    size_correlation: float = 0.0,
) -> np.ndarray:
    """The parameters that give these log factors. Both are by year and size."""
    years, sizes = np.shape(log_factors)
    by_year = np.linalg.solve(factor(year_correlation, years), log_factors / np.asarray(sd))
    return np.linalg.solve(factor(size_correlation, sizes), by_year.T).T
