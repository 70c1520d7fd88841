"""From coordinates to the labelled groups of a stored fit."""

from itertools import product

import jax
import numpy as np
import pandas as pd
import xarray as xr

from sca.cores import available_cores
from sca.dynamics.derived import Derived, derive
from sca.dynamics.likelihood import Term
from sca.inference.mode.delta_method import (
    NormalApproximation,
    delta_covariance,
    delta_sd,
    forward_slopes,
    stepped_values,
)
from sca.inference.mode.search import Mode, finite
from sca.inference.nuts.convergence import Convergence, assess
from sca.inference.nuts.sampler import Sample
from sca.inference.options import Options
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.model import Model
from sca.inputs.parameters.parameter import Key
from sca.inputs.tables.rows import spans
from sca.posterior import labels
from sca.posterior.batches import over_draws
from sca.posterior.density import Density
from sca.posterior.parameter_labels import with_parameters
from sca.posterior.pointwise import objective_table, pointwise
from sca.posterior.prior_rows import prior_rows
from sca.posterior.transforms import constrain, to_values
from sca.stored.fit_file import frame_to_group
from sca.stored.summaries import AREA_SERIES, link, series_names


def _without_expectations(derived: Derived) -> Derived:
    """The expected shares of every sample in every draw would not fit in memory."""
    terms = {
        name: Term(own.score, sd=own.sd if name in DATA_KINDS else None)
        for name, own in derived.terms.items()
    }
    return derived._replace(terms=terms)


@np.errstate(all="ignore")
def _logs(derived: Derived) -> Derived:
    return jax.tree.map(lambda x: np.log(np.where(x == 0, 1.0, x)), derived._replace(terms={}))


class Recorder:
    def __init__(self, model: Model, density: Density, options: Options) -> None:
        self.model, self.spec, self.options = model, model.spec, options
        self.density, self.transform = density, density.transform
        self.cores = options.cores or available_cores()

    def derive(self, coordinates: np.ndarray) -> Derived:
        """At one point or at many. The results have one leading axis either way."""
        values = to_values(self.transform, coordinates.reshape(-1, self.density.size))
        design = self.density.design
        return over_draws(derive, design, values, keep=_without_expectations, cores=self.cores)

    def judge(self, coordinates: np.ndarray, diverging: np.ndarray) -> Convergence:
        """The draws that were judged last are those stored, so their results are kept."""
        self._judged = self.derive(coordinates)
        dataset = labels.derived_dataset(self.spec, self._judged, len(coordinates))
        columns = [to_values(self.transform, coordinates)]
        names = [str(key) for key in self.spec.keys]
        given = {key.name for key in self.spec.keys}  # as recruitment often is
        for name, series in self._reported(dataset).items():
            if name in given:
                continue
            sexes = series["sex"].values if "sex" in series.dims else [None]
            names += [str(Key(name, sex, year)) for year in series["year"].values for sex in sexes]
            columns.append(series.to_numpy().reshape(*coordinates.shape[:2], -1))
        return assess(np.concatenate(columns, axis=-1), names, diverging, self.cores)

    def _reported(self, dataset: xr.Dataset) -> dict[str, xr.DataArray]:
        """Each series by its name. An area's is named as its parameters are: `north.ssb`."""
        settings = self.spec.settings
        found = {name: dataset[name] for name in series_names(settings)}
        for area, name in product(settings.stock.areas, AREA_SERIES):
            found[f"{area}.{name}"] = dataset[f"{name}_by_area"].sel(area=area, drop=True)
        return found

    def unsolved_notes(self, at_mode: Derived, drawn: Sample | None) -> list[str]:
        unsolved = (self._judged if drawn else at_mode).spr_unsolved.any(0)
        if not unsolved.any():
            return []
        years = np.array(self.spec.settings.stock.years.values)[unsolved]
        return [
            f"The search for an SPR reference point stopped at its limit in {spans(years)}, so "
            "that point may be missing or too high there. Look at those years' F at age."
        ]

    def groups(
        self, mode: Mode, at_mode: Derived, normal: NormalApproximation, drawn: Sample | None
    ) -> dict[str, xr.Dataset]:
        coordinates = drawn.coordinates if drawn else mode.coordinates[None, None]
        derived, chains = self._judged if drawn else at_mode, len(coordinates)
        values = to_values(self.transform, coordinates)
        dataset = labels.derived_dataset(self.spec, derived, chains)
        observed, log_likelihood = pointwise(self.spec, derived.terms, chains)
        objective = [objective_table(self.spec, at_mode.terms), self._prior_rows(mode)]
        parameters = self._parameters(mode, normal)
        parameters["draws"] = (*labels.DRAWS, "row"), values
        groups = {
            "posterior": with_parameters(dataset, self.spec, values),
            "observed_data": observed,
            "log_likelihood": log_likelihood,
            "parameters": parameters,
            "objective": frame_to_group(pd.concat(objective)),
        }
        for name, table in self.spec.tables.items():
            if len(table):
                groups[f"table_{name}"] = frame_to_group(table)
        if drawn is None:
            return groups

        table = drawn.convergence.table
        for column in table:
            parameters[column] = "row", table[column].to_numpy()[: len(self.spec.keys)]
        statistics = xr.Dataset(coords={axis: dataset[axis] for axis in labels.DRAWS})
        kinds = {"n_steps": int, "n_gradients": int, "diverging": bool}
        for name, array in drawn.statistics._asdict().items():
            statistics[name] = labels.DRAWS, array.astype(kinds.get(name, float))
        convergence = frame_to_group(table.rename_axis("name").reset_index())
        return groups | {"sample_stats": statistics, "convergence": convergence}

    def _prior_rows(self, mode: Mode) -> pd.DataFrame:
        own, _ = constrain(self.transform, mode.coordinates, np)
        default_priors = self.options.default_priors
        return prior_rows(self.spec.parameters, self.density.priors, own, default_priors)

    def _parameters(self, mode: Mode, normal: NormalApproximation) -> xr.Dataset:
        """The mode and its covariance, on a scale that does not depend on our coordinates."""
        lower = np.array([-np.inf if p.above else p.lower for p in self.spec.parameters])
        upper = np.array([p.upper for p in self.spec.parameters])
        loose, computed = (
            set(normal.undetermined),
            [p.key for p in self.spec.parameters if p.computed],
        )
        unsure = {
            *loose,
            *normal.at_bound,
            *(k for k in computed if loose & self.spec.sources_of(k)),
        }
        table = self.model.priors().drop(columns="start")
        if not self.options.default_priors:
            table.loc[table["origin"] == "default", "prior"] = "none"
        table["value"] = to_values(self.transform, mode.coordinates)
        table["lower_bound"], table["upper_bound"] = lower, upper
        table["determined"] = [key not in unsure for key in self.spec.keys]
        stepped = stepped_values(self.transform, mode.coordinates)
        slope = finite(forward_slopes(link(stepped, lower, upper)))
        covariance = delta_covariance(slope, normal.covariance)
        return frame_to_group(table).assign(covariance=(("row", "column"), covariance))

    def log_sds(self, mode: Mode, normal: NormalApproximation) -> xr.Dataset:
        """The SD of the log of each derived quantity; none at all where the Hessian is unsound."""

        def sd(logs: np.ndarray) -> np.ndarray:
            found = delta_sd(forward_slopes(logs), normal.covariance)[None]
            return np.full_like(found, np.nan) if normal.undetermined else found

        stepped = stepped_values(self.transform, mode.coordinates)
        logs = over_draws(derive, self.density.design, stepped, keep=_logs, cores=self.cores)
        sds = jax.tree.map(sd, logs)
        dataset = labels.derived_dataset(self.spec, sds).isel(chain=0, draw=0, drop=True)
        # A year class held at zero has no interval, which is not the same as one of no width.
        for key in normal.at_bound:
            area, _, word = key.name.rpartition(".")
            if word == "recruitment" and area:
                dataset["recruitment_by_area"].loc[{"year": key.year, "area": area}] = np.nan
            elif word == "recruitment":
                for name in {"recruitment", "recruitment_by_area"} & set(dataset):
                    dataset[name].loc[{"year": key.year}] = np.nan
        return dataset
