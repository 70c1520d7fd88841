"""The covariate of recruitment in the years that are projected."""

from typing import NamedTuple

import numpy as np

from sca.advice.scenarios.keys import Recruitment
from sca.inputs.model import Model
from sca.inputs.schedules import covariate_centre


class CovariatePath(NamedTuple):
    """By year of recruitment, in the unit of the covariates table."""

    values: np.ndarray
    origins: np.ndarray  # "scenario", "table" or "mean"
    fitted: np.ndarray  # the values behind the years that the curve was fitted to
    mean: float  # at which it leaves the curve as it is: that of `fitted`, or `covariate_centre`


def covariate_path(model: Model, own: Recruitment, calendar: np.ndarray) -> CovariatePath:
    """A scenario's values are for the years after the fit, and act `covariate_lag` years later."""
    settings, table = model.settings, model.spec.tables["covariates"]
    curve = settings.recruitment
    assert curve
    known = table[table["covariate"] == curve.covariate].set_index("year")["value"]
    years = calendar - curve.covariate_lag
    fitted = known[np.array(settings.recruitment_years) - curve.covariate_lag].to_numpy(float)
    values = known.reindex(years).to_numpy(float)
    origins = np.where(np.isnan(values), "mean", "table")
    centre = covariate_centre(settings, table)
    values = np.where(np.isnan(values), centre, values)
    if own.covariate is not None:
        given, ahead = np.atleast_1d(own.covariate), years - settings.stock.years.last - 1
        values = np.where(ahead >= 0, given[np.clip(ahead, 0, len(given) - 1)], values)
        origins = np.where(ahead >= 0, "scenario", origins)
    return CovariatePath(values, origins, fitted, centre)
