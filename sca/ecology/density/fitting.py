"""Least squares for one hypothesis, from the best of many random starts."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sca.ecology.density.parameters import Parameter, count_parameters, parameters_of
from sca.ecology.density.population import run
from sca.ecology.density.settings import Hypothesis, Perturbation
from sca.ecology.density.stock import Stock

CANDIDATES_A_START = 100
MAX_EVALUATIONS = 300
STEP = 1e-7
AGREEMENT = 1e-3  # relative RSS; with 31 years, 0.03 of AICc


class Fitted(NamedTuple):
    parameters: list[Parameter]
    values: dict[str, np.ndarray]  # one set
    at_bound: set[str]
    rss: float
    k: int
    converged: bool
    starts_agreeing: int


class Scale:
    """Coordinates in which each free parameter's likely range is 0 to 1."""

    def __init__(self, parameters: list[Parameter]) -> None:
        self.parameters, self.free = parameters, [p for p in parameters if p.free]
        self.log = np.array([p.log for p in self.free], bool)
        likely = self._linked([p.likely for p in self.free])
        bounds = self._linked([p.bounds for p in self.free])
        self.origin, self.width = likely[0], likely[1] - likely[0]
        self.lower, self.upper = (bounds - self.origin) / self.width

    def _linked(self, ranges: list[tuple[float, float]]) -> np.ndarray:
        ends = np.array(ranges, float).reshape(-1, 2)
        ends[self.log] = np.log(ends[self.log])
        return ends.T

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        free = self.origin + self.width * points
        free[:, self.log] = np.exp(free[:, self.log])
        fixed = {p.name: np.full(len(points), p.bounds[0]) for p in self.parameters if not p.free}
        return fixed | {p.name: column for p, column in zip(self.free, free.T, strict=True)}

    def candidates(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Yearly rates move together, since thirty independent ones are never all near."""
        families = [p.name.partition(".rate")[0] for p in self.free]
        names, family = np.unique(families, return_inverse=True)
        shared = rng.random((count, len(names)))[:, family]
        return 0.9 * shared + 0.1 * rng.random(shared.shape)


def fit_hypothesis(
    hypothesis: Hypothesis, stock: Stock, perturbation: Perturbation | None, starts: int, seed: int
) -> Fitted:
    from scipy.optimize import OptimizeResult, least_squares

    parameters = parameters_of(hypothesis, stock, perturbation)
    scale, known = Scale(parameters), np.isfinite(stock.observed)
    observed = stock.observed[known][:, None]
    unit = np.sqrt((observed**2).sum())  # so that tolerances do not depend on the survey's units

    def residuals(points: np.ndarray) -> np.ndarray:
        numbers = run(hypothesis, stock, perturbation, scale.values(points))
        return (numbers[known] - observed) / unit

    @lru_cache(maxsize=1)
    def with_slopes(*point: float) -> tuple[np.ndarray, np.ndarray]:
        """One batch gives the Jacobian too, for little more than the cost of the residuals."""
        found = residuals(np.vstack([point, point + STEP * np.eye(len(point))]))
        return found[:, 0], (found[:, 1:] - found[:, :1]) / STEP

    def search(rng: np.random.Generator) -> OptimizeResult:
        candidates = scale.candidates(CANDIDATES_A_START, rng)
        start = candidates[(residuals(candidates) ** 2).sum(0).argmin()]
        with np.errstate(all="ignore"):  # a rejected step can be astronomically bad
            return least_squares(
                lambda point: with_slopes(*point)[0],
                start,
                lambda point: with_slopes(*point)[1],
                bounds=(scale.lower, scale.upper),
                ftol=1e-7,
                gtol=1e-10,
                max_nfev=MAX_EVALUATIONS,
            )

    best, converged, starts_agreeing = np.empty(0), True, starts
    if scale.free:
        rng = np.random.default_rng(seed)
        ends = sorted((search(rng) for _ in range(starts)), key=lambda end: end.cost)
        agreeing = [end for end in ends if end.cost <= ends[0].cost * (1 + AGREEMENT) + 1e-14]
        best, starts_agreeing = ends[0].x, len(agreeing)
        converged = any(end.success for end in agreeing)
    near = np.minimum(best - scale.lower, scale.upper - best) < 1e-4
    return Fitted(
        parameters,
        scale.values(best[None]),
        {p.name for p, bounded in zip(scale.free, near, strict=True) if bounded},
        float(((residuals(best[None]) * unit) ** 2).sum()),
        count_parameters(hypothesis, parameters),
        converged,
        starts_agreeing,
    )
