"""Growth rate, stable ages, reproductive value, elasticities and loops, of many matrices at once.

`fecundity` and `survival` have the axes draw and age, from age 0. The first is the matrix's top
row. The second is its subdiagonal, followed by its last cell: a plus group's survival, or 0.
"""

from typing import NamedTuple

import numpy as np


class Analysis(NamedTuple):
    overall: dict[str, np.ndarray]  # draw
    by_age: dict[str, np.ndarray]  # draw, age


def _stable(survival: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Numbers at age for each fish of age 0, in a stock that grows at `rate`."""
    steps = survival / rate[:, None]
    numbers = np.cumprod(np.column_stack([np.ones(len(rate)), steps[:, :-1]]), axis=1)
    numbers[:, -1] = numbers[:, -1] / (1 - steps[:, -1])
    return numbers


def lifetime_offspring(fecundity: np.ndarray, survival: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):  # a plus group that never dies
        return (fecundity * _stable(survival, np.ones(len(survival)))).sum(1)


def growth_rate(fecundity: np.ndarray, survival: np.ndarray) -> np.ndarray:
    """The root of the Euler-Lotka equation. Unlike an eigenvalue search, bisection cannot pick
    the wrong root where fish spawn at one age only, and its cost is linear in the ages."""
    low, high = survival[:, -1], (fecundity + survival).max(1)  # the largest column sum
    rate = (low + high) / 2
    while ((low < rate) & (rate < high)).any():  # until no number lies between the two
        with np.errstate(all="ignore"):
            too_high = (fecundity * _stable(survival, rate)).sum(1) < rate
        low, high = np.where(too_high, low, rate), np.where(too_high, rate, high)
        rate = (low + high) / 2
    return high


def analyse(fecundity: np.ndarray, survival: np.ndarray) -> Analysis:
    rate = growth_rate(fecundity, survival)
    stable = _stable(survival, rate)
    value = np.empty_like(stable)
    value[:, -1] = fecundity[:, -1] / (rate - survival[:, -1])
    for age in reversed(range(value.shape[1] - 1)):
        value[:, age] = (fecundity[:, age] + survival[:, age] * value[:, age + 1]) / rate
    weight = stable / (rate * (value * stable).sum(1))[:, None]
    of_fecundity = fecundity * weight  # the reproductive value of age 0 is 1
    of_survival = survival * weight * np.column_stack([value[:, 1:], value[:, -1]])
    loop = of_fecundity * np.arange(1, value.shape[1] + 1)
    loop[:, -1] += of_survival[:, -1]  # staying in the plus group is a loop too
    offspring = lifetime_offspring(fecundity, survival)
    return Analysis(
        {
            "growth_rate": rate,
            "lifetime_offspring": offspring,
            "generation_time": 1 / of_fecundity.sum(1),
            "steady_first_year_survival": survival[:, 0] / offspring,
        },
        {
            "fecundity": fecundity,
            "survival": survival,
            "stable_share": stable / stable.sum(1, keepdims=True),
            "reproductive_value": value,
            "fecundity_elasticity": of_fecundity,
            "survival_elasticity": of_survival,
            "loop_elasticity": loop,
        },
    )
