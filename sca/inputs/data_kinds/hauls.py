"""The fish that a fleet takes in a year by age and length together, for the years that need it."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.forms.arrays import Numbers
from sca.forms.predictions import Predictions, by_sex
from sca.inputs.ageing import years_and_fleets
from sca.inputs.settings import Settings


class Hauls(NamedTuple):
    """Each is a year and a fleet."""

    years: Numbers
    fleets: Numbers
    timings: Numbers  # the place of its fleet's among those of `length_shares`


def hauls_of(
    settings: Settings, rows: pd.DataFrame, *apart: np.ndarray
) -> tuple[Hauls, np.ndarray]:
    """The distinct hauls, and which is each row's. Rows that differ in `apart` never share one."""
    cells = [*years_and_fleets(settings, rows), *apart]
    (years, fleets, *_), haul = np.unique(cells, axis=1, return_inverse=True)
    timing = np.array([settings.length_timing(name) for name in settings.fleets])
    return Hauls(years, fleets, np.searchsorted(np.unique(timing), timing[fleets])), haul.ravel()


def summed_over_lengths(
    xp: ModuleType,
    hauls: Hauls,
    seen: Predictions,
    by_length: Numbers,
    strays: Numbers | float = 0.0,
) -> Numbers:
    """By haul, sex, age and column: the sum over the fish taken of each column of `by_length`.

    `strays` is a share of each age's fish that is added to every length.
    """
    met, chance = _fishing(hauls, seen)
    sums = (((_shares(xp, hauls, seen) + strays) * chance) @ by_length) * met[..., None]
    return by_sex(xp, sums, seen.at_age.shape[2], 1)


def summed_over_ages(xp: ModuleType, hauls: Hauls, seen: Predictions) -> Numbers:
    """The fish taken, by haul, sex and length."""
    met, chance = _fishing(hauls, seen)
    if chance.shape[2] > 1:
        fish = (met[..., None] * _shares(xp, hauls, seen) * chance).sum(2)
    elif len(seen.length_shares) > 1:
        fish = (met[..., None] * _shares(xp, hauls, seen)).sum(2) * chance[:, :, 0]
    else:  # one product with the shares serves every haul
        at_timings = xp.einsum("hsa,satl->hstl", met, seen.length_shares[0])
        own = hauls.timings[:, None] == xp.arange(at_timings.shape[2])
        fish = (at_timings * own[:, None, :, None]).sum(2) * chance[:, :, 0]
    return by_sex(xp, fish, seen.at_age.shape[2], 1)


def _fishing(hauls: Hauls, seen: Predictions) -> tuple[Numbers, Numbers]:
    """The fish that each haul meets, and the chance that it takes one."""
    periods = hauls.years if seen.period is None else seen.period[hauls.years]
    return seen.met[hauls.years, hauls.fleets], seen.chance[periods, hauls.fleets]


def _shares(xp: ModuleType, hauls: Hauls, seen: Predictions) -> Numbers:
    grown = xp.minimum(hauls.years, len(seen.length_shares) - 1)
    return seen.length_shares[grown, :, :, hauls.timings]
