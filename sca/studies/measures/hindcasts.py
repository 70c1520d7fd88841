"""What a peel predicts of the next year's indices."""

import numpy as np
import pandas as pd

from sca.dynamics.derived import derive
from sca.inputs.model import Model, load
from sca.inputs.model_file import as_written
from sca.inputs.parameters.parameter import Key
from sca.inputs.schedules import covariate_centre
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.stored.fit import StoredFit
from sca.studies.changed_models.means import keep_means
from sca.studies.changed_models.peels import fleets_of

HINDCAST_DRAWS = 400


def hindcast(model: Model, fit: StoredFit) -> pd.DataFrame:
    """Each survey's index in the year after the last: the median over draws, or at the mode."""
    predicted = predict_next_year(model, fit._values(HINDCAST_DRAWS))
    stock, fleets, rows = model.settings.stock, list(model.settings.fleets), []
    for fleet in model.spec.tables["index"]["fleet"].unique():
        own = predicted[:, fleets.index(fleet)]
        by_sex = dict(zip(stock.sexes, own.T, strict=True)) | {"both": own.sum(1)}
        rows += [(fleet, stock.years.last + 1, sex, np.median(x)) for sex, x in by_sex.items()]
    return pd.DataFrame(rows, columns=["fleet", "year", "sex", "predicted"])


def predict_next_year(model: Model, values: np.ndarray) -> np.ndarray:
    """By draw, fleet and sex. All stays as in the last year, random walks too, but recruitment.

    That is the curve's median where the last year follows one, and else the geometric mean.
    """
    longer, keys = _one_year_on(model), list(model.spec.keys)
    year, design = longer.settings.stock.years.last, build_design(longer.spec)
    columns = dict(zip(keys, values.T, strict=True))
    recruits = [columns[key] for key in keys if key.name == "recruitment"]
    columns[Key("recruitment", year=year)] = np.exp(np.log(recruits).mean(0))

    def ahead() -> np.ndarray:
        own = (parameter.key for parameter in longer.spec.parameters)
        return np.array([columns[k if k in columns else k._replace(year=year - 1)] for k in own]).T

    if year in longer.settings.recruitment_years:
        columns[Key("recruitment", year=year)] = over_draws(
            derive, design, ahead(), keep=lambda d: d.terms["recruitment"].expected[:, -1]
        )
    return over_draws(derive, design, ahead(), keep=lambda d: d.predicted[:, -1])


def _one_year_on(model: Model) -> Model:
    """With the last year's effort, schedules and blocks repeated. It is evaluated, never fitted."""
    raw, tables, last = as_written(model.settings), model.tables, model.settings.stock.years.last
    raw["stock"]["years"]["last"] = last + 1
    blocks = [block for fleet in fleets_of(raw) for block in fleet.get("blocks", {}).values()]
    for table in (*blocks, raw.get("recruitment", {})):
        if "years" in table and table["years"]["last"] == last:
            table["years"]["last"] += 1
    for name in ("catch", "schedules"):
        again = tables[name][tables[name]["year"] == last].assign(year=last + 1)
        tables[name] = pd.concat([tables[name], again], ignore_index=True)
    if (curve := model.settings.recruitment) and curve.covariate:
        # The table may end with the curve's years. The covariate is then at its centre.
        own = tables["covariates"][tables["covariates"]["covariate"] == curve.covariate]
        centre = covariate_centre(model.settings, own)
        usual = own[:1].assign(year=last + 1 - curve.covariate_lag, value=centre)
        tables["covariates"] = pd.concat([own, usual]).drop_duplicates("year", ignore_index=True)
    return keep_means(load(raw | {"priors": {}, "fixed": {}}, tables), model)
