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
from sca.posterior.movement_shares import movement_table
from sca.posterior.pointwise import objective_table
from sca.posterior.prior_rows import deviation_rows
from sca.stored import summaries


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    model: Model
    _dataset: xr.Dataset
    _objective: pd.DataFrame
    _values: np.ndarray

    def _estimate(self, name: str) -> xr.Dataset:
        return self._dataset[name].isel(chain=0, draw=0, drop=True).to_dataset(name="estimate")

    def timeseries(self) -> pd.DataFrame:
        return summaries.timeseries_table(self.model.settings, self._estimate)

    def at_age(self) -> pd.DataFrame:
        return summaries.at_age_table(self.model.settings, self._estimate)

    def by_area(self) -> pd.DataFrame:
        return summaries.by_area_table(self.model.settings, self._estimate)

    def at_age_by_area(self) -> pd.DataFrame:
        return summaries.at_age_by_area_table(self.model.settings, self._estimate)

    def movement(self) -> pd.DataFrame:
        return movement_table(self.model.spec, self._values[None], lambda own: {"estimate": own[0]})

    def objective(self) -> pd.DataFrame:
        """The data, walks and deviations by term, source and sex, without priors."""
        return self._objective.copy()

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write each table that this model has into `folder/tables`."""
        settings = self.model.settings
        names = ["timeseries", "at_age", "objective", *summaries.area_tables(settings)]
        names += ["movement"] if settings.movement else []
        tables = {name: getattr(self, name)() for name in names}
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
    return Evaluation(model, derived_dataset(model.spec, derived), objective, values)
