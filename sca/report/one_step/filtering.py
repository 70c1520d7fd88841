"""Predict each observation of a linear normal model from those before it.

This is Kalman's filter with every year's states in one vector, so it needs no knowledge of which
year follows from which.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, solve_triangular

FLAT = 1e-6  # a slope this small, beside the others of its row, is rounding
AT_ONCE = 400  # observations


class Errors(NamedTuple):
    """Independent standard normal errors, each `value + slopes @ shift` if the states shift."""

    value: np.ndarray  # row
    slopes: np.ndarray  # row, state

    @property
    def matrix(self) -> np.ndarray:
        return np.column_stack([self.slopes, self.value])


class Filtered(NamedTuple):
    residuals: np.ndarray  # NaN for an observation that could not be predicted at all
    known: np.ndarray  # triangular, like `Errors.matrix`: all that is known of the states

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """One shift of all the states together, given all the observations."""
        root, rest = self.known[:, :-1], self.known[:, -1]
        return solve_triangular(root, rng.normal(size=len(rest)) - rest)


def one_after_another(observations: Errors, processes: Errors) -> Filtered:
    """`processes` are what is known of the states before any observation."""
    pinning, unseen = _pinning(observations.slopes, processes.slopes)
    # A pinning observation says nothing of the states that earlier ones see, so it can go first.
    rows, held = observations.matrix, np.column_stack([unseen, np.zeros(len(unseen))])
    known = _condensed(np.vstack([processes.matrix, rows[pinning], held]))
    residuals, others = np.full(len(rows), np.nan), np.flatnonzero(~pinning)
    for start in range(0, len(others), AT_ONCE):
        chosen = others[start : start + AT_ONCE]
        residuals[chosen] = _standardised(rows[chosen], known)
        known = _condensed(np.vstack([known, rows[chosen]]))
    return Filtered(residuals, known)


def _unit_rows(slopes: np.ndarray) -> np.ndarray:
    size = np.linalg.norm(slopes, axis=1, keepdims=True)
    return slopes / np.where(size > 0, size, 1.0)


def _pinning(observations: np.ndarray, processes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which observations are the first to see a direction that the processes leave free.

    Such are the first year's numbers. Also returns the directions that no observation sees.
    """
    free = np.eye(observations.shape[1])
    if len(processes):
        free = null_space(_unit_rows(processes), rcond=FLAT / 10)
    pinning = np.zeros(len(observations), bool)
    for i, row in enumerate(_unit_rows(observations)):
        if np.linalg.norm(seen := row @ free) > FLAT:
            pinning[i], free = True, free @ null_space(seen[None])
    return pinning, free.T


def _condensed(rows: np.ndarray) -> np.ndarray:
    """As many rows as there are states, which say the same of them."""
    return np.asarray(np.linalg.qr(rows, mode="r"))[: rows.shape[1] - 1]


def _standardised(rows: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each row's error of prediction over its SD, given `known` and the rows above it."""
    reach = solve_triangular(known[:, :-1], rows[:, :-1].T, trans="T")
    errors = rows[:, -1] - known[:, -1] @ reach
    # Their covariance is I + reach' reach. Forming it would square its rounding errors.
    root = np.linalg.qr(np.vstack([reach, np.eye(len(rows))]), mode="r")
    return solve_triangular(root * np.sign(np.diag(root))[:, None], errors, trans="T")
