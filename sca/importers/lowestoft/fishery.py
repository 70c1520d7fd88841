"""The starting model's one fishery, with a selectivity chosen from a rough cohort analysis."""

import numpy as np

from sca.importers.draft import Draft, Table, add_block
from sca.inputs.tables.rows import spans

FISHERY = "catch"
CATCH_SD, SELECTIVITY_STEP = 0.1, 0.3
SAMPLE_SIZE = 500.0  # a ceiling: the Dirichlet-multinomial can only lower it
MAX_STEPS, BLOCK_YEARS = 200, 10
MINOR_SHARE = 0.05  # missing ages that usually hold less are too rare to matter


def has_minor_gaps(values: np.ndarray) -> np.ndarray:
    """For each year, whether it lacks some ages, and those usually hold few of the fish."""
    known = values >= 0
    usual = np.nan_to_num(np.where(known, values, 0).sum(0) / known.sum(0))
    return ~known.all(1) & (~known @ usual < MINOR_SHARE * usual.sum())


def without_minor_gaps(
    draft: Draft, name: str, years: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """By year and age, NaN where missing. Files made for SAM often mark a zero as missing."""
    known, minor = values >= 0, has_minor_gaps(values)
    if minor.any():
        draft.approximated(
            f"Missing ages of {name} in {spans(years[minor])} are read as 0. Where they are "
            f"given, those ages hold under {MINOR_SHARE:.0%} of its fish.",
            "Slight, unless a strong year class was at such an age.",
        )
    return np.where(known, values, np.where(minor[:, None], 0, np.nan))


def cohort_analysis(catch: np.ndarray, m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rough numbers and F by Pope's method. They only choose which ages are fully selected."""
    m = np.maximum(m[: len(catch)], 0.01)
    f: np.ndarray = np.full(catch.shape, 0.5)
    for _ in range(5):
        ends = np.maximum(f[:, -4:-1].mean(1), 0.05)
        f[:, -2:], f[-1] = ends[:, None], np.maximum(f[-4:].mean(0), 0.01)
        numbers = (catch + 1e-9) * (f + m) / f / -np.expm1(-f - m)
        for y in range(len(catch) - 2, -1, -1):
            half = np.exp(m[y, :-2] / 2)
            numbers[y, :-2] = (numbers[y + 1, 1:-1] * half + catch[y, :-2]) * half
            f[y, :-2] = np.log(numbers[y, :-2] / numbers[y + 1, 1:-1]) - m[y, :-2]
    return numbers, np.nan_to_num(f)


def _flat_from(draft: Draft, f: np.ndarray) -> int:
    mean = f.mean(0)
    return draft.ages[int(np.argmax(mean >= 0.9 * mean.max()))]


def _selectivity(draft: Draft, name: str, f: np.ndarray) -> Table:
    """Values by age that walk, or else change by blocks where a walk would make the fit slow."""

    def curve(rows: np.ndarray) -> Table:
        return draft.by_age(name, range(_flat_from(draft, rows), draft.ages[-1] + 1), {})

    flat, table = _flat_from(draft, f), {"selectivity": curve(f)}
    steps = (flat - draft.ages[0]) * len(f)
    what = f"is 1 from age {flat}, where a rough cohort analysis levels off."
    if steps > MAX_STEPS:
        periods = np.array_split(np.arange(len(f)), max(round(len(f) / BLOCK_YEARS), 1))
        table["selectivity"] = curve(f[periods[0]])
        for period in periods[1:]:
            last = draft.years[-1] if period is periods[-1] else draft.years[period[-1]]
            add_block(table, draft.years[period[0]], last, selectivity=curve(f[period]))
        what = (
            f"is by age in {len(periods)} period(s), and 1 from the age at which a rough cohort "
            "analysis levels off. Move the blocks to when the fishery changed."
        )
    elif steps:
        table["selectivity"]["walk_sd"] = {"selectivity": SELECTIVITY_STEP}
        what += " Each younger age's is a random walk, with an estimated SD."
    draft.assumed(
        f"The fishery's selectivity {what}",
        "Can be large: a dome would raise SSB. To allow one, take the oldest ages out of `full`.",
    )
    return table


def translate(draft: Draft, catch: np.ndarray, f: np.ndarray, weight: np.ndarray) -> None:
    name, years, totals = draft.name("", FISHERY), np.array(draft.years), catch.sum(1)
    for year, total, counts in zip(years, totals, catch, strict=True):
        draft.add("catch", name, year, catch=total, sd=CATCH_SD)
        if total > 0:
            draft.sample("ages", name, year, draft.ages, counts, SAMPLE_SIZE)
    partial = np.isnan(totals) & (catch >= 0).any(1)
    effect = "A total that lacks an age would be too low. Fill the gaps, with 0 if none was caught."
    draft.years_left_out(years[partial], "catch", "the fishery", "a main age is missing", effect)
    if (totals == 0).any():
        draft.assumed(
            f"The fishery is closed in {spans(years[totals == 0])}, when no fish are caught.",
            "Large if the catch was unknown: then leave it empty in catch.csv.",
        )
    if np.isnan(totals).any():
        draft.assumed(
            f"The catch of {spans(years[np.isnan(totals)])} is unknown: it is not given, or "
            "a main age is missing.",
            "F there rests on the surveys and its prior. In the last year it is no estimate.",
        )
    table: Table = {"catch_in": "numbers", "weight": draft.schedule("catch_weight", weight)}
    table |= _selectivity(draft, name, f)
    draft.settings["fisheries"][name] = table
    last = draft.ages[-2]
    first = min(_flat_from(draft, f), last)
    draft.mean_f(first, last, "equal")
    draft.assumed(
        f"Mean F is over ages {first}-{last}.",
        "None on the fit. Set reference_points.fbar_ages to the working group's.",
    )
