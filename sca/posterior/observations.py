"""The rows of the likelihood as the arrays that the equations take."""

import numpy as np
import pandas as pd

from sca.dynamics.data import Choice, Data, DataForm, Missing, Noise
from sca.forms.likelihoods import LIKELIHOODS
from sca.inputs.data_kinds import DATA_KINDS, Compositions
from sca.inputs.specification import Specification
from sca.posterior.recording import correlated_fleets
from sca.posterior.rows import observed, row_sd


def as_noise(sd: np.ndarray, estimated_at: np.ndarray) -> Noise:
    return Noise(sd, estimated_at if (estimated_at >= 0).any() else None)


def data_form(term: str, rows: pd.DataFrame) -> DataForm:
    likelihoods = tuple(LIKELIHOODS[name] for name in sorted(rows["likelihood"].unique()))
    return DataForm(term, DATA_KINDS[term].predict, likelihoods)


def data_arrays(spec: Specification, form: DataForm, rows: pd.DataFrame) -> Data:
    kind, choices = DATA_KINDS[form.name], []
    for likelihood in form.likelihoods:
        own, at = (rows["likelihood"] == likelihood.name).to_numpy(), rows["extra_at"].to_numpy()
        # The other rows are scored too, and thrown away, so they need a sound value.
        extra_at = np.where(own, at, at[own][0]) if likelihood.parameter else None
        choices.append(Choice(None if own.all() else own, extra_at))
    noise = offset = None
    if isinstance(kind, Compositions):
        offset = kind.offsets(spec.settings, spec.tables, rows)
    else:
        noise = as_noise(row_sd(rows), rows["sd_at"].to_numpy())
    data = Data(
        lookups=kind.lookups(spec.settings, spec.tables, rows),
        observed=observed(spec, form.name, rows),
        used=(rows["weight"] > 0).to_numpy(float),
        noise=noise,
        offset=offset,
        choices=tuple(choices),
    )
    if form.name != "observed_at_age":
        return data
    power_at = rows["variance_power_at"].to_numpy()
    linked = power_at if (power_at >= 0).any() else None
    return data._replace(variance_power_at=linked, correlated=correlated_fleets(spec, rows))


def missing_cells(spec: Specification, rows: pd.DataFrame) -> Missing | None:
    if rows.empty:
        return None
    cells = data_arrays(spec, data_form("observed_at_age", rows), rows)
    return Missing(cells._replace(correlated=()), rows["at"].to_numpy())


def walk_noise(spec: Specification, steps: pd.DataFrame) -> Noise:
    sd, estimated_at = np.zeros(len(spec.keys) - 1), np.full(len(spec.keys) - 1, -1)
    sd[steps["before"]], estimated_at[steps["before"]] = row_sd(steps), steps["sd_at"]
    return as_noise(sd, estimated_at)
