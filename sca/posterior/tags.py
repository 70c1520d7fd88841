"""The releases of tags as the arrays that the equations take."""

import numpy as np
import pandas as pd

from sca.dynamics.data import Batches, Tagging, TagPositions
from sca.inputs.parameters import tags as names
from sca.inputs.specification import Specification
from sca.inputs.tables.tag_cells import cohorts, spelt_out
from sca.posterior.life_history import find


def tagging(spec: Specification, recaptures: pd.DataFrame) -> Tagging | None:
    """None where there are no recaptures to predict."""
    if recaptures.empty:
        return None
    stock = spec.settings.stock
    released = cohorts(spec.settings, spec.tables["tag_releases"])
    years_out = np.arange(recaptures["years_out"].max() + 1)
    # A cohort that outlasts the stock's years repeats the last, which no row looks up.
    years = np.minimum(released["year"].to_numpy() + years_out[:, None], stock.years.last)
    joining = np.zeros((*years.shape, len(stock.calendar.lengths)))
    joining[0, np.arange(len(released)), released["season"]] = 1.0
    timing = released["timing"].to_numpy()
    return Tagging(
        positions=_positions(spec),
        batches=_batches(spec, released),
        years=years - stock.years.first,
        joining=joining,
        at_large=1 - joining * timing[:, None] if timing.any() else None,
    )


def _positions(spec: Specification) -> TagPositions:
    keys = [names.reporting_key(spec.settings, fishery) for fishery in spec.settings.fisheries]
    years = spec.settings.stock.years.values
    losses = names.INITIAL_LOSS, names.TAGGING_MORTALITY, names.CHRONIC_LOSS
    return TagPositions(
        np.array([[find(spec, key._replace(year=year)) for key in keys] for year in years]),
        *(np.asarray(spec.positions[key]) for key in losses),
    )


def _batches(spec: Specification, released: pd.DataFrame) -> Batches:
    stock, rows = spec.settings.stock, spelt_out(spec.tables["tag_releases"])
    cohort, groups = released.index.get_indexer(rows["cohort"]), stock.groups
    may_hold = [
        [
            sex in ("both", group.sex) and area in ("", group.area) and kind in ("", group.pattern)
            for group in groups
        ]
        for sex, area, kind in rows[["sex", "area", "pattern"]].to_numpy()
    ]
    return Batches(
        cohort=cohort,
        season=released["season"].to_numpy()[cohort],
        age=rows["age"].to_numpy() - stock.ages.first,
        fish=rows["released"].to_numpy(float),
        may_hold=np.array(may_hold, float),
    )
