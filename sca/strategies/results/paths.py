"""The true stock by year under each procedure, in the tables of a projection."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from sca.advice.projections.tables import Projected, ProjectionTables
from sca.stored.summaries import quantiles
from sca.strategies.plans.reading import Checked
from sca.strategies.running import Tried


def _stacked(parts: Mapping[str, xr.Dataset], axis: str) -> xr.Dataset:
    return xr.concat(list(parts.values()), axis).assign_coords({axis: list(parts)})


def replicates_of(trials: Mapping[str, Mapping[str, Tried]], at_mode: bool = False) -> xr.Dataset:
    """Or with `at_mode`, the rows that give the estimates: a mode's, where a fit has no draws."""

    def chosen(own: Tried) -> xr.Dataset:
        part = slice(own.at_mode) if at_mode and own.at_mode else slice(own.at_mode, None)
        return own.rows.isel(draw=part).rename(draw="replicate")

    by_procedure = {
        name: _stacked({truth: chosen(own) for truth, own in tried.items()}, "operating_model")
        for name, tried in trials.items()
    }
    return _stacked(by_procedure, "procedure")


class Paths(ProjectionTables):
    """The replicates of all operating models together, each with its model's weight."""

    def __init__(self, trials: Mapping[str, Mapping[str, Tried]], checked: Checked) -> None:
        counted = {name: x.keys.weight for name, x in checked.truths.items() if x.keys.weight}
        self._weights = np.repeat(list(counted.values()), checked.plan.replicates)
        has_mode = any(own.at_mode for own in next(iter(trials.values())).values())
        parts = [
            replicates_of(trials, at_mode).sel(operating_model=name, drop=True)
            for at_mode in ((True, False) if has_mode else (False,))
            for name in counted
        ]
        rows = xr.concat(parts, "replicate").rename(replicate="draw", procedure="scenario")
        file, at_mode = next(iter(checked.truths.values())).file, has_mode * len(self._weights)
        super().__init__(Projected(checked.fit, file, rows, at_mode, [], [], {}, NotImplemented))

    def _quantiles(self, rows: xr.DataArray, prob: float) -> xr.Dataset:
        return quantiles(rows, prob, self._weights if np.ptp(self._weights) else None)


def by_procedure(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns={"scenario": "procedure"})
