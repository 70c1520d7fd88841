"""Weights, maturity and mortality in each of the stock's years and ages."""

import numpy as np

from sca.errors import InputError
from sca.importers.draft import Draft
from sca.importers.lowestoft.files import QUANTITIES, Folder
from sca.inputs.tables.rows import spans


def translate(draft: Draft, folder: Folder) -> dict[str, np.ndarray]:
    """Give the stock its M, weight and maturity. Returns every quantity by year and age."""
    grids = {key: _grid(draft, folder, key) for key in folder.quantities if key != "cn"}
    for key, other in (("sw", "cw"), ("cw", "sw")):
        if key not in grids:
            grids[key] = grids[other]
            draft.assumed(
                f"No file holds {QUANTITIES[key][0]}, so {QUANTITIES[other][0]} serve.",
                "Biomass or yield is off by as much as the two differ.",
            )
    for key in ("pf", "pm"):
        if key not in grids:
            grids[key] = np.zeros_like(grids["nm"])
            draft.assumed(f"No file holds {QUANTITIES[key][0]}: it is 0.", "SSB is higher if not.")
    draft.stock.update(
        natural_mortality=draft.schedule("natural_mortality", grids["nm"]),
        weight=draft.schedule("stock_weight", grids["sw"]),
        maturity=draft.schedule("maturity", grids["mo"]),
    )
    return grids


def _grid(draft: Draft, folder: Folder, key: str) -> np.ndarray:
    """A quantity in the stock's years and ages, taken from the nearest where it has none."""
    own, what = folder.quantities[key], QUANTITIES[key][0]
    rows = np.clip(np.array(draft.years) - own.years[0], 0, len(own.years) - 1)
    columns = np.clip(np.array(draft.ages) - own.ages[0], 0, len(own.ages) - 1)
    values = own.values[np.ix_(rows, columns)]
    if (bad := ~(values >= 0)).any():
        y, a = np.argwhere(bad)[0]
        raise InputError(
            f"{folder.path}: {what} in {draft.years[y]} at age {draft.ages[a]} is missing or "
            "negative. Give a value."
        )
    for axis, wanted, given in (("year", draft.years, own.years), ("age", draft.ages, own.ages)):
        if axis == "year" and own.every_year:
            continue
        if absent := set(wanted) - set(given):
            draft.assumed(
                f"For {what}, {axis} {spans(absent)} repeats the nearest {axis} given.",
                "Slight, unless the values change fast there.",
            )
        if extra := set(given) - set(wanted):
            draft.dropped(
                f"Values of {what} for {axis} {spans(extra)}, outside the stock's.",
                "None, unless older ages belong in the plus group's mean.",
            )
    return values
