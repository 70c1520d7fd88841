"""The starting model's surveys: each year's total and shares, over the ages that were seen."""

import numpy as np

from sca.importers.draft import Draft, Table
from sca.importers.lowestoft.files import Survey
from sca.importers.lowestoft.fishery import SAMPLE_SIZE, without_minor_gaps
from sca.inputs.tables.rows import spans

INDEX_SD = 0.3  # it centres the prior of an estimated SD


def translate(
    draft: Draft, survey: Survey, name: str, numbers: np.ndarray, z: np.ndarray, mature: np.ndarray
) -> None:
    """`numbers` and `z` are rough, and only choose the fully selected age."""
    of_biomass = survey.ages[0] < 0
    values = np.where(survey.values >= 0, survey.values, np.nan)
    ages = np.array(survey.ages)
    if not of_biomass:
        ages, values = _in_stock_ages(draft, name, np.array(survey.years), ages, values)
    kept = _usable_years(draft, survey, name, values)
    if not kept.any():
        return
    years, values = np.array(survey.years)[kept], values[kept] / survey.effort[kept, None]
    for year, row in zip(years, values, strict=True):
        draft.add("index", name, year, index=np.nansum(row), sd=INDEX_SD)
    timing = float(survey.start + survey.end) / 2
    table: Table = {"index_in": "biomass" if of_biomass else "numbers", "timing": timing}
    draft.settings["surveys"][name] = table
    if of_biomass:
        given = draft.schedule("maturity", mature)
        shape = {"schedule": given} if isinstance(given, str) else {"values": mature[0].tolist()}
        table["selectivity"] = {"form": "fixed", **shape}
        draft.assumed(
            f"{name} has a negative age, and is read as an index of spawning biomass.",
            "Large if it measures something else: then change its selectivity.",
        )
        return

    blank = np.isnan(values).all(0)
    if blank.any():
        draft.dropped(f"Age {spans(ages[blank])} of {name}, missing in every year.", "None.")
    ages, values = ages[~blank], values[:, ~blank]
    _add_samples(draft, name, years, ages, values)
    rows = np.minimum(years - draft.years[0], len(numbers) - 1)
    alive = (numbers * np.exp(-timing * z))[np.ix_(rows, ages - draft.ages[0])]
    ratio = np.ma.median(np.ma.masked_invalid(values / alive), axis=0)
    full = int(ages[ratio.argmax()])
    table["selectivity"] = draft.by_age(name, [full], {a: 0.0 for a in draft.ages if a not in ages})
    draft.assumed(
        f"{name}, divided by its effort, is timed at {timing:g} of the year. It sees only age "
        f"{spans(ages)}, each with its own selectivity and none above age {full}'s.",
        "Slight. If another age ends at 1 in the fit, name that one as `full`.",
    )


def _in_stock_ages(
    draft: Draft, name: str, years: np.ndarray, ages: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Without the ages below the stock's first, and with the oldest summed into its plus group."""
    young, old = ages < draft.ages[0], ages >= draft.ages[-1]
    if young.any():
        draft.dropped(
            f"Age {spans(ages[young])} of {name}, below the catch's first age: "
            f"{(values[:, young] >= 0).sum()} value(s).",
            "The newest year class is less well known. Add that age to the catch, as zeros.",
        )
    middle = ~young & ~old
    if not old.any():
        return ages[middle], values[:, middle]
    draft.assumed(
        f"{name} from age {draft.ages[-1]} on is the plus group.",
        "If it leaves out older fish, its selectivity there takes up most of that.",
    )
    oldest = without_minor_gaps(draft, f"{name}'s plus group", years, values[:, old])
    partial = np.isnan(oldest).any(1) & (oldest >= 0).any(1)
    if partial.any():
        draft.dropped(
            f"The plus group of {name} in {spans(years[partial])}, when one of its main ages is "
            f"missing: {(oldest[partial] >= 0).sum()} value(s).",
            "Slight. Those years are fitted on the younger ages.",
        )
    pooled = np.column_stack([values[:, middle], oldest.sum(1)])
    return np.append(ages[middle], draft.ages[-1]), pooled


def _usable_years(draft: Draft, survey: Survey, name: str, values: np.ndarray) -> np.ndarray:
    years = np.array(survey.years)
    kept = np.ones(len(years), bool)
    for out, why, effect in (
        (~(survey.values >= 0).any(1), "every value is missing", "None."),
        (~np.isin(years, draft.years), "outside the stock's years", "They inform nothing."),
        (~(survey.effort > 0), "the effort is missing or 0", "They inform nothing. Give it."),
        (
            ~(values > 0).any(1),
            "no fish of the stock's ages were seen, and 0 has no logarithm",
            "The lowest years are lost, unless these zeros stand for no survey.",
        ),
    ):
        draft.years_left_out(years[kept & out], "indices", name, why, effect)
        kept &= ~out
    return kept


def _add_samples(
    draft: Draft, name: str, years: np.ndarray, ages: np.ndarray, values: np.ndarray
) -> None:
    seen = ~np.isnan(values)
    for year, row, own in zip(years, values, seen, strict=True):
        if own.sum() > 1:  # the index says all that there is of a single age
            draft.sample("ages", name, year, ages[own], row[own], SAMPLE_SIZE)
        for age in ages[~own]:
            draft.add("missed_ages", name, year, age=age)
    if not seen.all():
        draft.assumed(
            f"{name} did not observe some ages in {spans(years[~seen.all(1)])}. Those years are "
            f"fitted on the other ages; missed_ages.csv names the {(~seen).sum()} gap(s).",
            "None, unless a missing value stands for no fish. Then remove its row there.",
        )
