"""A made-up stock with three unlike fisheries, and its years worked out in plain NumPy."""

from functools import cache
from typing import NamedTuple

import numpy as np
import stocks
from scipy.optimize import brentq

import sca

NAMES, AGES, M = ["trawl", "line", "shrimp"], np.arange(1, 4), 0.2
WEIGHT, MATURITY = np.array([0.5, 1.0, 3.0]), np.array([0.0, 1.0, 1.0])
CATCH_WEIGHT = np.array([WEIGHT, [0.7, 1.4, 3.5], WEIGHT])
L50 = np.array([1.2, 1.2, 1.3, 1.4, 1.5, 1.5, 1.7, 1.9])  # of the trawl, in 2001-2008
FITTED_F = np.array([[0.2, 0.2, 0.2, 0.3, 0.3, 0.5, 0.4, 0.3], [0.1] * 8, [0.05] * 8]).T


@cache
def model(**points):
    settings = {
        "units": {"numbers": "thousands", "biomass": "t", "weight": "kg"},
        "stock": {
            "years": {"first": 2001, "last": 2008},
            "ages": {"first": 1, "last": 3},
            "natural_mortality": M,
            "weight": WEIGHT,
            "maturity": MATURITY,
        },
        "recruitment": {"form": "beverton-holt", "sd": 0.3},
        "fisheries": {
            "trawl": {
                "catch_in": "biomass",
                "selectivity": {"form": "logistic", "walk_sd": {"l50": 0.1}},
            },
            "line": {
                "catch_in": "numbers",
                "selectivity": {"form": "fixed", "values": [0.1, 0.6, 1.0]},
                "weight": CATCH_WEIGHT[1],
            },
            "shrimp": {
                "catch_in": "biomass",
                "selectivity": {"form": "fixed", "values": [1.0, 0.2, 0.0]},
            },
        },
        "reference_points": {
            "fbar_ages": {"first": 2, "last": 2},
            **{key: dict(own) if isinstance(own, tuple) else own for key, own in points.items()},
        },
    }
    catch = stocks.grid(fleet=NAMES, year=range(2001, 2009), catch=100.0, sd=0.1)
    return sca.load(settings, {"catch": catch})


def values(model, scale=1.0):
    """`scale` multiplies every fish."""
    return stocks.values_for(
        model,
        recruitment=1000.0 * scale,
        initial_abundance=500.0 * scale,
        unfished_recruitment=1200.0 * scale,
        steepness=0.7,
        trawl__l50=L50,
        trawl__slope=2.0,
        **{f"{name}__f": f for name, f in zip(NAMES, FITTED_F.T, strict=True)},
    )


def selectivity(year=-1):
    return np.array([1 / (1 + np.exp(-2 * (AGES - L50[year]))), [0.1, 0.6, 1], [1, 0.2, 0]])


class Year(NamedTuple):
    numbers: np.ndarray
    f: np.ndarray  # by fishery and age

    @property
    def caught(self):
        z = M + self.f.sum(0)
        return self.numbers * self.f / z * (1 - np.exp(-z))

    @property
    def catch(self):
        return (self.caught * CATCH_WEIGHT).sum(1)

    @property
    def fbar(self):
        return self.f[:, 1].sum()

    @property
    def ssb(self):
        return self.numbers @ (WEIGHT * MATURITY)

    def next(self, recruits=1000.0):
        alive = self.numbers * np.exp(-M - self.f.sum(0))
        return np.array([recruits, alive[0], alive[1] + alive[2]])


def fished(numbers, intensity):
    return Year(numbers, np.asarray(intensity)[:, None] * selectivity())


def numbers_in_2009(scale=1.0):
    """With 1,000 recruits that year, whatever the scale of the past."""
    numbers = np.array([1000.0, 500.0, 500.0])
    for year, intensity in enumerate(FITTED_F):
        numbers = Year(numbers, intensity[:, None] * selectivity(year)).next()
    return numbers * [1, scale, scale]


def ssb_per_recruit(f):
    survival = np.exp(-M - f)
    return survival[0] * (1 + 3 * survival[1] / (1 - survival[2]))


def spr_multiple(f, share=0.35):
    return brentq(lambda x: ssb_per_recruit(x * f) - share * ssb_per_recruit(0 * f), 0, 100)
