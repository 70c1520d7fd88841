"""Laplace's method: the objective with the random effects integrated out, and its gradient.

With J the joint negative log density, and H its Hessian in the d random effects at their best
values, the marginal objective is J + log(det H) / 2 - d log(2 pi) / 2.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from typing import NamedTuple

import numpy as np

from sca.inference.marginal.band import Band
from sca.inference.marginal.derivatives import Derivatives
from sca.inference.marginal.factor import Factor, factorise
from sca.posterior.density import Density, gradient_function

MAX_NEWTON_STEPS = 200
SETTLED = 1e-16  # twice the gain that one more step promises: an error of 1e-8 SDs
ROUNDING = 1e-10  # a promised gain below which the objective cannot show whether a step helped
KEEP_FACTOR = 0.3  # while each step cuts the promised gain to this share, the Hessian is reused
LONGEST_STEP = 3.0  # of a random effect, in the unit-free coordinates
FARTHEST = 2.0  # of a fixed effect from the best point. Beyond it, settling is slow and may stray
FINE_STEP = 1e-5  # in SDs of the random effects, for a third derivative by differences


class Settled(NamedTuple):
    """The random effects at their best, for one value of the fixed effects."""

    coordinates: np.ndarray  # of both
    objective: float  # the marginal one
    slope: np.ndarray  # of J
    factor: Factor


class Following(NamedTuple):
    """How the random effects follow the fixed ones, near one point."""

    paths: np.ndarray  # fixed effect, coordinate
    curvature: np.ndarray  # of J in the fixed effects, along those paths
    held_curvature: np.ndarray  # the same, were the random effects to stay where they are


class Marginal:
    """Each search for the random effects starts from the best point that has been seen."""

    def __init__(self, density: Density, band: Band, start: np.ndarray, cores: int = 1) -> None:
        self.band, self.start, self.cores = band, start, cores
        self.joint, self.derivatives = gradient_function(density), Derivatives(density, cores)
        self.best: Settled | None = None
        self.evaluations = 0
        self._paths: np.ndarray | None = None

    def __call__(
        self, fixed: np.ndarray, step: float | None = FINE_STEP
    ) -> tuple[float, np.ndarray]:
        """The marginal objective and its gradient; infinite where there is none.

        `step` is that of the third derivatives, which without one are exact.
        """
        best = self.best.coordinates[self.band.fixed] if self.best else fixed
        found = self.settle(fixed) if np.abs(fixed - best).max() < FARTHEST else None
        if found is None:
            return np.inf, np.full(len(fixed), np.nan)
        return found.objective, self.slope(found, step)

    def slope(self, found: Settled, step: float | None = FINE_STEP) -> np.ndarray:
        self.evaluations += 1
        at, band = found.coordinates, self.band
        # The slope of log(det H) is the trace of H's inverse times H's slope.
        bending = self.derivatives.third(at, band.put(found.factor.spread()), step)
        slope = found.slope + bending / 2
        # The random effects follow the fixed ones, and take the determinant with them.
        pull = band.put(found.factor.solve(band.take(slope)))
        return (slope - self.derivatives.products(at, pull[None])[0])[band.fixed]

    def slopes_near(self, points: np.ndarray, step: float) -> np.ndarray:
        """At each of many points near the best. None sets out from another, so they share cores."""
        on_one_core = Derivatives(self.derivatives.density)

        def slope_at(fixed: np.ndarray) -> np.ndarray:
            own = copy(self)
            own.derivatives = on_one_core
            return own(fixed, step)[1]

        self.evaluations += len(points)
        with ThreadPoolExecutor(self.cores) as pool:
            return np.array(list(pool.map(slope_at, points)))

    def _first_guess(self, fixed: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        """The best point's random effects, moved along their paths if that does better."""
        at = (self.best.coordinates if self.best else self.start).copy()
        away, at[self.band.fixed] = fixed - at[self.band.fixed], fixed
        guess = at, *self.joint(at)
        if self._paths is None:
            return guess
        moved = at + away @ self._paths
        moved[self.band.fixed] = fixed
        other = moved, *self.joint(moved)
        return other if other[1] <= guess[1] else guess

    def settle(self, fixed: np.ndarray) -> Settled | None:
        """Newton's method for the random effects. None if they have no proper minimum."""
        if self.best and np.array_equal(fixed, self.best.coordinates[self.band.fixed]):
            return self.best
        factor = self.best.factor if self.best else None
        (at, value, slope), last_gain = self._first_guess(fixed), np.inf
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

    def following(self, found: Settled) -> Following:
        """Later searches for the random effects set out along these paths."""
        fixed = self.band.fixed
        each = (fixed[:, None] == np.arange(self.band.size)).astype(float)
        cross = self.derivatives.products(found.coordinates, each)
        self._paths = each - self.band.put(found.factor.solve(self.band.take(cross)))
        return Following(self._paths, cross @ self._paths.T, cross[:, fixed])

    def random_covariance(self, found: Settled) -> np.ndarray:
        """Of all the coordinates, were the fixed effects known."""
        each = self.band.take(np.eye(self.band.size))
        return self.band.put(found.factor.solve(each))
