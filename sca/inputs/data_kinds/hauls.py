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
    years, fleets = hauls.years, hauls.fleets
    grown = xp.minimum(years, len(seen.length_shares) - 1)
    shares = seen.length_shares[grown, :, :, hauls.timings]
    taken = (shares + strays) * seen.chance[years, fleets]
    sums = (taken @ by_length) * seen.met[years, fleets][..., None]
    return by_sex(xp, sums, seen.at_age.shape[2], 1)
