"""The rows of the likelihood as the arrays that the equations take."""

from functools import partial

import numpy as np
import pandas as pd

from sca.dynamics.data import Choice, Data, DataForm, Missing, Noise, Parts
from sca.forms.likelihoods import likelihood_named
from sca.inputs.data_kinds import DATA_KINDS, Compositions, Measurements
from sca.inputs.data_kinds.compositions import halves
from sca.inputs.specification import Specification
from sca.inputs.tables.averaged_years import parts_of
from sca.posterior.recording import correlated_fleets
from sca.posterior.rows import added_scale, as_fitted, by_likelihood, row_sd


def as_noise(sd: np.ndarray, estimated_at: np.ndarray) -> Noise:
    return Noise(sd, estimated_at if (estimated_at >= 0).any() else None)


def data_form(term: str, rows: pd.DataFrame) -> DataForm:
    likelihoods = tuple(likelihood_named(name) for name in sorted(rows["likelihood"].unique()))
    return DataForm(term, DATA_KINDS[term].predict, likelihoods)


def data_arrays(spec: Specification, form: DataForm, rows: pd.DataFrame) -> Data:
    kind, choices = DATA_KINDS[form.name], []
    for likelihood in form.likelihoods:
        own, at = (rows["likelihood"] == likelihood.name).to_numpy(), rows["extra_at"].to_numpy()
        # The other rows are scored too, and thrown away, so they need a sound value.
        extra_at = np.where(own, at, at[own][0]) if likelihood.parameter else None
        choices.append(Choice(None if own.all() else own, extra_at))
    predicted, parts = _parts(spec, form.name, rows)
    data = partial(
        Data,
        lookups=kind.lookups(spec.settings, spec.tables, predicted),
        used=((rows["weight"] > 0) * rows["factor"]).to_numpy(float),
        choices=tuple(choices),
        parts=parts,
    )
    if isinstance(kind, Compositions):
        fitted = as_fitted(spec, kind, rows)
        return data(
            observed=fitted.counts,
            noise=None,
            offset=fitted.offset,
            combined=kind.combined(spec.settings, rows),
            folded_into=fitted.folded_into,
            baseline=baselines(spec, kind, rows),
        )
    noise, without = as_noise(row_sd(rows), rows["sd_at"].to_numpy()), rows["without_log_sd"]
    if (rows["added_at"] >= 0).any():
        noise = noise._replace(added_at=rows["added_at"].to_numpy(), added_scale=added_scale(rows))
    found = data(
        observed=rows["observed"].to_numpy(float),
        noise=noise,
        offset=None,
        without_log_sd=without.to_numpy(bool) if without.any() else None,
    )
    if form.name != "observed_at_age":
        return found
    power_at = rows["variance_power_at"].to_numpy()
    linked = power_at if (power_at >= 0).any() else None
    return found._replace(variance_power_at=linked, correlated=correlated_fleets(spec, rows))


def _parts(spec: Specification, term: str, rows: pd.DataFrame) -> tuple[pd.DataFrame, Parts | None]:
    """The rows to predict, and how they add up to these where they are not the same."""
    kind = DATA_KINDS[term]
    sexes = kind.by_sex(rows) if isinstance(kind, Compositions) else rows
    parts = parts_of(spec.tables["averaged_years"], term, sexes)
    if len(parts) == len(rows) and halves(rows) == 1:
        return rows, None
    of_log = None
    if isinstance(kind, Measurements) and kind.averages_logs:
        of_log = by_likelihood(rows, lambda own: own.of_log).astype(bool)
    slot = parts["half" if isinstance(kind, Compositions) else "of_row"].to_numpy()
    return parts, Parts(slot, parts["part"].to_numpy(), of_log)


def baselines(spec: Specification, kind: Compositions, rows: pd.DataFrame) -> np.ndarray | None:
    """The constant that the objective has for each sample. None if no fleet has an added share."""
    stated = ~np.isnan(kind.rule(spec.settings, rows, "added_share"))
    if not stated.any():
        return None
    given = as_fitted(spec, kind, rows)[:2]
    return np.where(stated, by_likelihood(rows, lambda own: own.baseline(*given)), 0.0)


def missing_cells(spec: Specification, rows: pd.DataFrame) -> Missing | None:
    if rows.empty:
        return None
    cells = data_arrays(spec, data_form("observed_at_age", rows), rows)
    return Missing(cells._replace(correlated=()), rows["at"].to_numpy())


def walk_noise(spec: Specification, steps: pd.DataFrame) -> Noise:
    sd, estimated_at = np.zeros(len(spec.keys) - 1), np.full(len(spec.keys) - 1, -1)
    sd[steps["before"]], estimated_at[steps["before"]] = row_sd(steps), steps["sd_at"]
    return as_noise(sd, estimated_at)
