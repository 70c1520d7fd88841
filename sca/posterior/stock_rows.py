"""The rows of the terms that concern recruitment and the first year."""

import numpy as np
import pandas as pd

from sca.inputs.sources import RECRUITMENT
from sca.inputs.specification import Specification


def recruitment_rows(spec: Specification) -> pd.DataFrame:
    curve, years = spec.settings.recruitment, spec.settings.recruitment_years
    sds = [curve.sd.in_year(year) for year in years] if curve else []
    table = pd.DataFrame({"year": np.array(years, int), "sd": np.array(sds, float)})
    effect = spec.settings.random_effects.recruitment
    scored = np.arange(len(table)) >= (1 if effect and effect.first_year == "free" else 0)
    if curve and curve.deviations is not None:
        scored = np.isin(table["year"], list(curve.deviation_runs))
    table = table.assign(fleet=RECRUITMENT.source, sex=RECRUITMENT.sex, scored=scored)
    return _in_each_area(spec, table)


def _in_each_area(spec: Specification, rows: pd.DataFrame) -> pd.DataFrame:
    stock = spec.settings.stock
    if not stock.recruitment_by_area:
        return rows
    return pd.concat([rows.assign(area=area) for area in stock.areas], ignore_index=True)


def first_year_rows(spec: Specification) -> dict[str, pd.DataFrame]:
    """By term. These take no weight from `[weights]`."""
    stock, curve, found = spec.settings.stock, spec.settings.recruitment, {}
    if curve and (years := [year for year in curve.deviation_runs if year < stock.years.first]):
        early = {"fleet": RECRUITMENT.source, "year": years, "sex": RECRUITMENT.sex}
        found["early_recruitment"] = _in_each_area(spec, pd.DataFrame(early))
    if caught := stock.initial.catch:
        observed = [own.catch for own in caught.values()]
        rows = {"fleet": list(caught), "sex": "both", "observed": observed}
        found["equilibrium_catch"] = pd.DataFrame(rows)
    return found
