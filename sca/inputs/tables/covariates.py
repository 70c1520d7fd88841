"""Covariates: a number a year, such as a temperature, on which recruitment may depend."""

import pandas as pd

from sca.inputs.tables.names import read_names
from sca.inputs.tables.rows import Rows, spans

_KEYS = ["covariate", "year"]


def clean_covariates(rows: Rows) -> pd.DataFrame:
    errors = len(rows.problems.errors)
    frame = rows.frame(
        covariate=read_names("covariates", rows),
        year=rows.whole("year", required=True),
        value=rows.table.numbers("value", rows.problems, minimum=-1e100, maximum=1e100).to_numpy(),
    )
    frame = rows.unique(frame, _KEYS).dropna(subset="value")
    curve = rows.settings.recruitment if rows.settings else None
    if rows.settings and curve and curve.covariate and len(rows.problems.errors) == errors:
        needed = {year - curve.covariate_lag for year in rows.settings.recruitment_years}
        if missing := needed - set(frame.loc[frame["covariate"] == curve.covariate, "year"]):
            rows.error(
                f"covariate '{curve.covariate}' has no value for {spans(missing)}. Add them, or "
                "narrow recruitment.years."
            )
    return rows.ordered(frame, _KEYS)
