"""Drop the last digits of the bulkiest draws, which are noise and do not compress.

The numbers stay float64, with zeros for their last bits, so none can overflow as in float32.
They are rounded when a fit is made, so that its file gives the very same tables and report.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr

BY_AGE = ("numbers_at_age", "f_at_age", "mean_length")
BULKY = (
    *BY_AGE,
    *(f"{name}_by_area" for name in BY_AGE),
    "predicted",
    "selectivity_at_age",
    "selectivity_at_length",
)
FRACTION_BITS = 52  # of a float64
FEWEST_BITS = 20  # so a value moves by less than 1 in 2 million
RANGE_BITS = 13  # and by less than 1 in 16,000 of the range of its draws
LARGEST = 1e308  # above this, rounding up could overflow


def rounded(draws: np.ndarray) -> np.ndarray:
    """By chain, draw and cell. A cell that is constant, or not always finite, stays exact."""
    low, high = draws.min((0, 1)), draws.max((0, 1))
    with np.errstate(all="ignore"):
        size = np.maximum(-low, high)
        needed = np.ceil(np.log2(size / (high - low))) + RANGE_BITS
        needed = np.where((size < LARGEST) & (high > low), needed, FRACTION_BITS)
    dropped = (FRACTION_BITS - np.clip(needed, FEWEST_BITS, FRACTION_BITS)).astype(np.uint64)
    unit = np.uint64(1) << dropped
    bits = draws.view(np.uint64) + (unit >> np.uint64(1))
    bits &= ~(unit - np.uint64(1))
    return bits.view(np.float64)


def with_bulk_rounded(groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Parameters and reported series are left exact."""
    found = dict(groups)
    for group in {"posterior", "log_likelihood"} & set(groups):
        bulky = {
            name: x.variable.copy(deep=False, data=rounded(x.to_numpy()))
            for name, x in groups[group].items()
            if group == "log_likelihood" or name in BULKY
        }
        found[group] = groups[group].assign(bulky)
    return found
