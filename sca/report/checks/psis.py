"""Pareto-smoothed importance sampling, as in Vehtari, Simpson, Gelman, Yao and Gabry (2024).

ArviZ has it too, and the tests compare the two. Importing ArviZ takes longer than all the figures'
tables together.
"""

import math

import numpy as np

SHORTEST_TAIL = 5
PRIOR_SHAPE, PRIOR_DRAWS = 0.5, 10  # k is pulled to this, as if by so many more draws in the tail
LEAST_LOG = math.log(np.finfo(float).tiny)


def leave_one_out(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each observation's ELPD and Pareto k, from its log likelihood by chain, draw and row."""
    by_row = log_likelihood.reshape(-1, log_likelihood.shape[-1]).T
    with np.errstate(all="ignore"):
        elpd, k = np.array([_without(np.sort(-own)) for own in by_row]).T
    return elpd, k


def _without(surprise: np.ndarray) -> tuple[float, float]:
    """`surprise` is minus the log likelihood in rising order, and so the log of the raw weights."""
    log_weights = surprise - surprise[-1]
    longest = math.ceil(min(len(surprise) / 5, 3 * math.sqrt(len(surprise))))
    threshold = max(log_weights[-longest - 1], LEAST_LOG)
    count, k = np.count_nonzero(log_weights > threshold), math.inf
    if count >= SHORTEST_TAIL:
        foot = math.exp(threshold)
        k, scale = _pareto(np.exp(log_weights[-count:]) - foot)
        if math.isfinite(k):
            # The largest weights give way to the fitted quantiles, but never pass the largest.
            beyond = np.log((count - 0.5 - np.arange(count)) / count)
            excess = scale * (np.expm1(-k * beyond) / k if k else -beyond)
            log_weights[-count:] = np.minimum(np.log(foot + excess), 0.0)
    return _log_sum(log_weights - surprise) - _log_sum(log_weights), k


def _pareto(excess: np.ndarray) -> tuple[float, float]:
    """A generalised Pareto's shape and scale from rising values, by Zhang and Stephens (2009).

    Their theta is minus the shape over the scale. It is averaged over a grid, by its likelihood.
    """
    n = len(excess)
    points, quartile = 30 + math.isqrt(n), excess[(n + 2) // 4 - 1]
    grid = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-np.outer(grid, excess)).mean(1)
    profile = n * (np.log(-grid / shapes) - shapes - 1)
    theta = grid @ np.exp(profile - _log_sum(profile))
    shape = np.log1p(-theta * excess).mean()
    return (n * shape + PRIOR_DRAWS * PRIOR_SHAPE) / (n + PRIOR_DRAWS), -shape / theta


def _log_sum(logs: np.ndarray) -> float:
    largest = logs.max()
    return largest + np.log(np.exp(logs - largest).sum())
