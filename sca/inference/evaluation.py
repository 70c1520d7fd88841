"""The model at given parameter values, with no fitting."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from sca.dynamics.derived import derive
from sca.files import new_folder, write_tables
from sca.inputs.model import Model
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.posterior.labels import derived_dataset
from sca.posterior.pointwise import objective_table
from sca.posterior.prior_rows import deviation_rows
from sca.stored.summaries import at_age_table, timeseries_table


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    model: Model
    _dataset: xr.Dataset
    _objective: pd.DataFrame

    def _estimate(self, name: str) -> xr.Dataset:
        return self._dataset[name].isel(chain=0, draw=0, drop=True).to_dataset(name="estimate")

    def timeseries(self) -> pd.DataFrame:
        return timeseries_table(self.model.settings, self._estimate)

    def at_age(self) -> pd.DataFrame:
        return at_age_table(self.model.settings, self._estimate)

    def objective(self) -> pd.DataFrame:
        """The data, walks and deviations by term, source and sex, without priors."""
        return self._objective.copy()

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write the three tables into `folder/tables`."""
        tables = {name: getattr(self, name)() for name in ("timeseries", "at_age", "objective")}
        with new_folder(folder, ["tables"], overwrite) as draft:
            write_tables(tables, draft)

    def __repr__(self) -> str:
        total = self._objective["value"].sum(skipna=False)
        return f"{self.model.settings.heading}\nObjective, without priors: {total:.4f}"


def evaluate_at(model: Model, values: np.ndarray) -> Evaluation:
    derived = over_draws(derive, build_design(model.spec), values[None])
    objective = objective_table(model.spec, derived.terms)
    if len(deviations := deviation_rows(model.spec.parameters, values)):
        objective = pd.concat([objective, deviations], ignore_index=True)
    return Evaluation(model, derived_dataset(model.spec, derived), objective)
