"""From coordinates to the labelled groups of a stored fit."""

import jax
import numpy as np
import pandas as pd
import xarray as xr

from sca.dynamics.derived import Derived, derive
from sca.dynamics.likelihood import Term
from sca.inference.mode.delta_method import NormalApproximation, delta_sd, slopes
from sca.inference.mode.search import Mode
from sca.inference.nuts.convergence import Convergence, assess
from sca.inference.nuts.sampler import Sample
from sca.inference.options import Options
from sca.inputs.model import Model
from sca.inputs.parameters.parameter import Key
from sca.posterior import labels
from sca.posterior.batches import over_draws
from sca.posterior.density import Density
from sca.posterior.priors import active_prior, penalties
from sca.posterior.transforms import constrain, to_values
from sca.stored.fit_file import frame_to_group
from sca.stored.summaries import link, series_names


def _without_expectations(derived: Derived) -> Derived:
    """The expected shares of every sample in every draw would not fit in memory."""
    return derived._replace(terms={name: Term(own.score) for name, own in derived.terms.items()})


class Deriver:
    """Derived quantities at coordinates, remembering those that it last judged."""

    def __init__(self, model: Model, density: Density, cores: int) -> None:
        self.model, self.density, self.cores = model, density, cores

    def __call__(self, coordinates: np.ndarray) -> Derived:
        values = to_values(self.density.transform, coordinates.reshape(-1, coordinates.shape[-1]))
        return over_draws(
            derive,
            self.density.design,
            values,
            keep=_without_expectations,
            cores=self.cores,
        )

    def judge(self, coordinates: np.ndarray, diverging: np.ndarray) -> Convergence:
        self.judged = self(coordinates)
        dataset = labels.derived_dataset(self.model.spec, self.judged, len(coordinates))
        columns = [to_values(self.density.transform, coordinates)]
        names = [str(parameter.key) for parameter in self.model.spec.parameters]
        for name in series_names(self.model.settings)[1:]:  # recruitment is a parameter
            series = dataset[name]
            sexes = series["sex"].values if "sex" in series.dims else [None]
            names += [str(Key(name, sex, year)) for year in series["year"].values for sex in sexes]
            columns.append(series.to_numpy().reshape(*coordinates.shape[:2], -1))
        return assess(np.concatenate(columns, axis=-1), names, diverging)

    def objective(self, coordinates: np.ndarray) -> pd.DataFrame:
        terms = jax.tree.map(lambda array: array[0], self(coordinates).terms)
        return labels.objective_table(self.model.spec, terms)


def groups(
    model: Model,
    density: Density,
    deriver: Deriver,
    mode: Mode,
    normal: NormalApproximation,
    drawn: Sample | None,
    options: Options,
) -> dict[str, xr.Dataset]:
    coordinates = drawn.coordinates if drawn else mode.coordinates[None, None]
    derived = deriver.judged if drawn else deriver(coordinates)
    values = to_values(density.transform, coordinates)
    dataset = labels.derived_dataset(model.spec, derived, len(values))
    observed, log_likelihood = labels.pointwise(model.spec, derived.terms, len(values))
    objective = [deriver.objective(mode.coordinates), _prior_rows(model, density, mode, options)]
    parameters = _parameters(model, density, mode, normal, options)
    parameters["draws"] = (*labels.DRAWS, "row"), values
    found = {
        "posterior": labels.with_parameters(dataset, model.spec, values),
        "observed_data": observed,
        "log_likelihood": log_likelihood,
        "parameters": parameters,
        "objective": frame_to_group(pd.concat(objective)),
        **{
            f"table_{n}": frame_to_group(table)
            for n, table in model.spec.tables.items()
            if len(table)
        },
    }
    if drawn is None:
        return found | {"laplace": _log_sds(model, deriver, mode, normal)}

    table = drawn.convergence.table
    parameters.update({c: ("row", table[c].to_numpy()[: values.shape[-1]]) for c in table})
    kinds = {"n_steps": int, "diverging": bool}
    statistics = {
        name: (labels.DRAWS, array.astype(kinds.get(name, float)))
        for name, array in drawn.statistics._asdict().items()
    }
    return found | {
        "sample_stats": xr.Dataset(statistics, {d: dataset[d] for d in labels.DRAWS}),
        "convergence": frame_to_group(table.rename_axis("name").reset_index()),
    }


def _prior_rows(model: Model, density: Density, mode: Mode, options: Options) -> pd.DataFrame:
    values = penalties(density.priors, constrain(density.transform, mode.coordinates, np)[0], np)
    rows = [
        ("prior", parameter.key.name, parameter.key.sex or "both", value)
        for parameter, value in zip(model.spec.parameters, values, strict=True)
        if active_prior(parameter, options.default_priors)
    ]
    table = pd.DataFrame(rows, columns=["term", "source", "sex", "value"]).astype({"value": float})
    return table.groupby(["term", "source", "sex"], sort=False, as_index=False)["value"].sum()


def _parameters(
    model: Model, density: Density, mode: Mode, normal: NormalApproximation, options: Options
) -> xr.Dataset:
    """The mode and its covariance, on a scale that does not depend on our coordinates."""
    own = model.spec.parameters
    lower = np.array([-np.inf if p.above else p.lower for p in own])
    upper = np.array([p.upper for p in own])
    table = model.priors().drop(columns="start")
    if not options.default_priors:
        table.loc[table["origin"] == "default", "prior"] = "none"
    unsure = {*normal.undetermined, *normal.at_bound}
    dataset = frame_to_group(
        table.assign(
            value=to_values(density.transform, mode.coordinates),
            lower_bound=lower,
            upper_bound=upper,
            determined=[p.key not in unsure for p in own],
        )
    )
    slope = slopes(lambda u: link(to_values(density.transform, u), lower, upper), mode.coordinates)
    slope = np.nan_to_num(slope, nan=0.0, posinf=0.0, neginf=0.0)
    return dataset.assign(covariance=(("row", "column"), slope.T @ normal.covariance @ slope))


def _log_sds(model: Model, deriver: Deriver, mode: Mode, normal: NormalApproximation) -> xr.Dataset:
    """The SD of the log of each derived quantity; none at all where the Hessian is unsound."""

    def logs(coordinates: np.ndarray) -> Derived:
        derived = deriver(coordinates)._replace(terms={})
        return jax.tree.map(lambda array: np.log(np.where(array == 0, 1.0, array)), derived)

    known = np.nan if normal.undetermined else 1.0
    sds = jax.tree.map(
        lambda slope: known * delta_sd(slope, normal.covariance)[None],
        slopes(logs, mode.coordinates),
    )
    dataset = labels.derived_dataset(model.spec, sds).isel(chain=0, draw=0, drop=True)
    # A year class held at zero has no interval, which is not the same as one of no width.
    held = dataset["year"].isin([key.year for key in normal.at_bound if key.name == "recruitment"])
    return dataset.assign(recruitment=dataset["recruitment"].where(~held))
