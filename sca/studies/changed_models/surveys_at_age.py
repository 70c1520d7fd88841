"""A survey that is fitted as numbers at age is hindcast by their sum."""

import pandas as pd

from sca.inputs.model import Model
from sca.inputs.sources import Source
from sca.inputs.tables.rows import SAMPLE


def survey_numbers(model: Model) -> pd.DataFrame:
    """The fitted rows of `observed_at_age` of the surveys that have no fitted index."""
    settings, table = model.settings, model.spec.tables["observed_at_age"].dropna()
    fitted = [source for source in model.spec.sources if source.weight(settings) > 0]
    surveys = set(settings.surveys) - {own.source for own in fitted if own.term == "index"}
    keep = [
        fleet in surveys and Source("observed_at_age", fleet, sex) in fitted
        for fleet, sex in zip(table["fleet"], table["sex"], strict=True)
    ]
    return table.loc[keep]


def totals_at_age(model: Model, shortest: Model) -> pd.DataFrame:
    """In the columns of an index. A year that lacks any of the survey's ages has no total.

    Nor has a survey that took up an age after the `shortest` peel, which cannot predict that age.
    """
    rows, early = survey_numbers(model), survey_numbers(shortest)
    ages = [set(zip(own["fleet"], own["age"], strict=True)) for own in (rows, early)]
    widened = {fleet for fleet, _ in ages[0] - ages[1]} & set(early["fleet"])
    rows = rows[~rows["fleet"].isin(widened)]
    rows = rows.assign(ages=rows.groupby(["fleet", "sex"])["age"].transform("nunique"))
    whole = rows[rows.groupby(SAMPLE)["age"].transform("size") == rows["ages"]]
    totals = whole.groupby(SAMPLE, sort=False, as_index=False)["number"].sum()
    return totals.rename(columns={"number": "index"})
