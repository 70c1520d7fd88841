"""The parameters of a hypothesis: their bounds, and where a search for them begins."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sca.ecology.density.settings import Hypothesis, Part, Perturbation, Survival
from sca.ecology.density.stock import Stock

MAX_MORTALITY = 25.0  # instantaneous; a survival of 1e-11


class Parameter(NamedTuple):
    name: str
    bounds: tuple[float, float]  # equal, if it is fixed
    likely: tuple[float, float]  # the range that starts are drawn from
    log: bool

    @property
    def free(self) -> bool:
        return self.bounds[0] < self.bounds[1]


def why_unsupported(
    hypothesis: Hypothesis, stock: Stock, perturbation: Perturbation | None
) -> str | None:
    """What a series lacks for this hypothesis, if anything."""
    if hypothesis.perturbation and perturbation and perturbation.year not in stock.years[1:]:
        return (
            f"perturbation.year, {perturbation.year}, is outside "
            f"{stock.years[1]} to {stock.years[-1]}"
        )
    ageing = stock.ages if stock.plus_group else stock.ages[:-1]
    growth = hypothesis.growth
    for part in hypothesis.processes:
        if lacking := [age for age in part.ages if age and age not in ageing]:
            return f"the series does not follow age {lacking[0]} into the next year"
    if growth and not (stock.length > 0).all():
        return "growth needs a `length` for every age in the vital rates"
    if growth and growth.ages == [0] and stock.ages[0] > 1:
        return "the series has no age 1, which growth at age 0 acts on"
    return None


def yearly_steps(stock: Stock, perturbation: Perturbation | None) -> list[int]:
    """The steps with a rate of their own. A perturbation hides that of the step leading to it."""
    hidden = perturbation.year - 1 if perturbation else None
    return [step for step, year in enumerate(stock.years[:-1]) if year != hidden]


def yearly_name(part: Survival, stock: Stock, step: int) -> str:
    """Age 0's rate runs from egg to the first age fitted, and is named by the year of its eggs."""
    earlier = stock.ages[0] - 1 if part.ages == [0] else 0
    return f"{part.label}.rate.{stock.years[step] - earlier}"


def _mean_numbers(part: Part, stock: Stock) -> float:
    mean = np.nanmean(stock.observed, axis=0)
    total = mean @ stock.eggs if part.ages == [0] else mean[np.isin(stock.ages, part.ages)].sum()
    return (float(total) or 1.0) * max(part.delay, 1)


def _survival(part: Survival, stock: Stock) -> Iterator[Parameter]:
    mean, size = np.nanmean(stock.observed, axis=0), _mean_numbers(part, stock)
    if part.ages == [0]:
        usual, spread = mean[0] / size * max(part.delay, 1), 5.0
        density = max(np.log10(size), 1.0)
    else:
        usual, spread = stock.survival[np.isin(stock.ages, part.ages)].mean(), 3.0
        density = size
    usual = float(np.clip(usual, 1e-10, 1))
    rate = (np.exp(-MAX_MORTALITY), 1.0), (usual / spread, usual * spread), True
    z = -np.log(usual / spread)
    defaults = {
        "constant": {"rate": rate},
        "yearly": {"rate": rate},
        "compensatory": {
            "a": ((0.0, MAX_MORTALITY), (0.0, z), False),
            "b": ((0.0, 10 * MAX_MORTALITY / density), (0.0, z / density), False),
        },
        "depensatory": {
            "p": rate,
            "g": ((size / 1e3, size * 1e7), (size / 2, size * 100), True),
            "m": ((0.0, size * 100), (0.0, size), False),
            "h": ((size / 1e3, size * 100), (size / 10, size * 3), True),
        },
    }
    for name, (bounds, likely, log) in defaults[part.form].items():
        yield _parameter(f"{part.label}.{name}", getattr(part, name) or bounds, likely, log)


def _parameter(
    name: str, bounds: list[float] | tuple[float, float], likely: tuple[float, float], log: bool
) -> Parameter:
    low, high = bounds
    inside = max(likely[0], low), min(likely[1], high)
    return Parameter(name, (low, high), inside if inside[0] < inside[1] else (low, high), log)


def parameters_of(
    hypothesis: Hypothesis, stock: Stock, perturbation: Perturbation | None
) -> list[Parameter]:
    found = []
    for part in hypothesis.parts:
        own = list(_survival(part, stock))
        if part.form == "yearly":
            steps = yearly_steps(stock, perturbation)
            own = [own[0]._replace(name=yearly_name(part, stock, step)) for step in steps]
        found += own
    if growth := hypothesis.growth:
        size = _mean_numbers(growth, stock)
        scale = (np.log10(size) if growth.ages == [0] else size) + growth.b2[1]
        a2 = growth.older_increment * scale
        found.append(_parameter("growth.a2", growth.a2, (a2 / 3, a2 * 2), True))
        for name in ("b2", "b1", "b3"):
            found.append(_parameter(f"growth.{name}", getattr(growth, name), (0, np.inf), False))
    if perturbation and perturbation.numbers is None:
        bounds = perturbation.multiplier
        found.append(_parameter("perturbation.multiplier", bounds, (0.01, 2), True))
    return found


def count_parameters(hypothesis: Hypothesis, parameters: list[Parameter]) -> int:
    """K for AICc. A perturbation counts as one, whether estimated or chosen by eye."""
    if hypothesis.k is not None:
        return hypothesis.k
    free = [p for p in parameters if p.free and not p.name.startswith("perturbation")]
    return len(free) + 1 if hypothesis.perturbation else len(free)
