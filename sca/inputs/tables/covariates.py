"""Covariates: a number a year, such as a temperature, on which a rate may depend."""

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
    if rows.settings and len(rows.problems.errors) == errors:
        for key, (name, needed) in rows.settings.covariate_uses.items():
            missing = set(needed) - set(frame.loc[frame["covariate"] == name, "year"])
            if missing and name not in rows.settings.random_effects.covariates:
                narrow = "narrow recruitment.years, " if key == "recruitment.covariate" else ""
                rows.error(
                    f"covariate '{name}' has no value for {spans(missing)}. Add them, {narrow}or "
                    "estimate them with [random_effects.covariates]."
                )
    return rows.ordered(frame, _KEYS)
