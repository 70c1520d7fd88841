"""Laplace's method: the objective with the random effects integrated out, and its gradient.

With J the joint negative log density, and H its Hessian in the d random effects at their best
values, the marginal objective is J + log(det H) / 2 - d log(2 pi) / 2.
"""

import math
from typing import NamedTuple

import numpy as np

from sca.inference.marginal.band import Band, Factor, factorise
from sca.inference.marginal.derivatives import Derivatives
from sca.posterior.density import Density, gradient_function

MAX_NEWTON_STEPS = 200
SETTLED = 1e-16  # twice the gain that one more step promises: an error of 1e-8 SDs
ROUNDING = 1e-10  # a promised gain below which the objective cannot show whether a step helped
KEEP_FACTOR = 0.1  # while each step cuts the promised gain to this share, the Hessian is reused
LONGEST_STEP = 3.0  # of a random effect, in the unit-free coordinates
FARTHEST = 2.0  # of a fixed effect from the best point. Beyond it, settling is slow and may stray


class Settled(NamedTuple):
    """The random effects at their best, for one value of the fixed effects."""

    coordinates: np.ndarray  # of both
    objective: float  # the marginal one
    slope: np.ndarray  # of J
    factor: Factor


class Marginal:
    """Each search for the random effects starts from the best point that has been seen."""

    def __init__(self, density: Density, band: Band, start: np.ndarray) -> None:
        self.band, self.start = band, start
        self.joint = gradient_function(density)
        self.derivatives = Derivatives(density, len(band.seeds))
        self.best: Settled | None = None

    def __call__(self, fixed: np.ndarray) -> tuple[float, np.ndarray]:
        """The marginal objective and its exact gradient; infinite where there is none."""
        best = self.best.coordinates[self.band.fixed] if self.best else fixed
        found = self.settle(fixed) if np.abs(fixed - best).max() < FARTHEST else None
        if found is None:
            return np.inf, np.full(len(fixed), np.nan)
        at, band = found.coordinates, self.band
        inverse = band.as_products(*found.factor.inverse_in_band())
        slope = found.slope + self.derivatives.slope_of_products(at, band.seeds, inverse) / 2
        # The random effects follow the fixed ones, and take the determinant with them.
        pull = band.put(found.factor.solve(band.take(slope)))
        slope = slope - self.derivatives.products(at, pull[None])[0]
        return found.objective, slope[band.fixed]

    def settle(self, fixed: np.ndarray) -> Settled | None:
        """Newton's method for the random effects. None if they have no proper minimum."""
        at = (self.best.coordinates if self.best else self.start).copy()
        at[self.band.fixed] = fixed
        factor = self.best.factor if self.best else None
        (value, slope), last_gain = self.joint(at), np.inf
        for _ in range(MAX_NEWTON_STEPS):
            fresh = factor is None
            factor = factor or self._damped_factor(at)
            if factor is None or not np.isfinite(value + slope.sum()):
                return None
            step = self.band.put(factor.solve(self.band.take(slope)))
            gain = float(step @ slope)
            if gain < SETTLED or (fresh and last_gain <= gain < ROUNDING):
                return self._finish(at, value, slope)
            moved = self._downhill(at, value, step, gain)
            if moved is None and fresh:
                return None
            if moved is None or gain > KEEP_FACTOR * last_gain or gain > len(self.band.random):
                factor = None
            if moved is not None:
                (at, value, slope), last_gain = moved, gain
        return None

    def _finish(self, at: np.ndarray, value: float, slope: np.ndarray) -> Settled | None:
        factor = factorise(*self._hessian(at))
        if factor is None:
            return None
        volume = factor.log_determinant - len(self.band.random) * math.log(2 * math.pi)
        found = Settled(at, value + volume / 2, slope, factor)
        if self.best is None or found.objective < self.best.objective:
            self.best = found
        return found

    def _hessian(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.band.blocks_of(self.derivatives.products(at, self.band.seeds))

    def _damped_factor(self, at: np.ndarray) -> Factor | None:
        """Far from the minimum the Hessian may not be positive, and is made so."""
        diagonal, below = self._hessian(at)
        for damping in (0.0, *np.geomspace(1e-2, 1e8, 21)):
            if factor := factorise(diagonal + damping * np.eye(diagonal.shape[1]), below):
                return factor
        return None

    def _downhill(
        self, at: np.ndarray, value: float, step: np.ndarray, gain: float
    ) -> tuple[np.ndarray, float, np.ndarray] | None:
        """The step, halved until it helps."""
        share = min(1.0, LONGEST_STEP / np.abs(step).max())
        for _ in range(20):
            new_value, new_slope = self.joint(at - share * step)
            if new_value < value + ROUNDING * (1 + abs(value) / 1000) - 1e-4 * share * gain:
                return at - share * step, new_value, new_slope
            share /= 2
        return None

    def following(self, found: Settled) -> tuple[np.ndarray, np.ndarray]:
        """How every coordinate moves with each fixed effect, and the curvature of J along that."""
        each = np.eye(self.band.size)[self.band.fixed]
        cross = self.derivatives.products(found.coordinates, each)
        paths = each - self.band.put(found.factor.solve(self.band.take(cross)))
        return paths, cross @ paths.T

    def random_covariance(self, found: Settled) -> np.ndarray:
        """Of all the coordinates, were the fixed effects known."""
        each = self.band.take(np.eye(self.band.size))
        return self.band.put(found.factor.solve(each))
