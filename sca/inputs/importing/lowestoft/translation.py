"""Lowestoft data with a starting model. The files hold no model, so every choice is listed."""

import numpy as np

from sca.errors import InputError
from sca.inputs import limits
from sca.inputs.importing.draft import Draft, Table
from sca.inputs.importing.lowestoft import fishery
from sca.inputs.importing.lowestoft.files import QUANTITIES, Folder, Survey
from sca.inputs.importing.lowestoft.fishery import CATCH_SD, SAMPLE_SIZE
from sca.inputs.tables.rows import spans

INDEX_SD, RECRUITMENT_SD = 0.3, 0.7  # these centre the priors of estimated SDs
AGE_OFFSET = 1e-6  # the usual one is as large as the oldest ages' shares, and lowers SSB
MINOR_SHARE = 0.05


def translate(folder: Folder) -> Draft:
    caught = folder.quantities["cn"]
    # A survey in the year after the last catch is the latest word on the stock.
    ahead = any(caught.years[-1] + 1 in survey.years for survey in folder.surveys)
    years = range(caught.years[0], caught.years[-1] + 1 + ahead)
    if len(caught.ages) < 2 or len(years) > limits.MAX_YEARS:
        raise InputError(f"{folder.path}: the catch needs two ages or more, and under 500 years.")
    title = folder.path.resolve().name or "Stock assessment"
    draft = Draft(title, "Imported from Lowestoft files: a starting model.", years, caught.ages)
    draft.settings["units"] = {"numbers": "thousands", "weight": "kg", "biomass": "t"}
    grids = {key: _grid(draft, folder, key) for key in folder.quantities if key != "cn"}
    _stock(draft, grids)

    catch = np.full((len(years), len(caught.ages)), np.nan)
    catch[: len(caught.years)] = _without_minor_gaps(
        draft, "the catch", caught.years, caught.values
    )
    numbers, f = fishery.cohort_analysis(np.nan_to_num(catch[: len(caught.years)]), grids["nm"])
    fishery.translate(draft, catch, f, grids["cw"])
    for number, survey in enumerate(folder.surveys, 1):
        name = draft.name(survey.name, f"survey_{number}")
        _survey(draft, survey, name, numbers, f + grids["nm"][: len(f)], grids["mo"])
    _noise(draft)
    _assumptions(draft, folder)
    return draft


def _grid(draft: Draft, folder: Folder, key: str) -> np.ndarray:
    """A quantity in the stock's years and ages, taken from the nearest where it has none."""
    own, what = folder.quantities[key], QUANTITIES[key][0]
    rows = np.clip(np.array(draft.years) - own.years[0], 0, len(own.years) - 1)
    columns = np.clip(np.array(draft.ages) - own.ages[0], 0, len(own.ages) - 1)
    values = own.values[np.ix_(rows, columns)]
    if (bad := ~(values >= 0)).any():
        y, a = np.argwhere(bad)[0]
        raise InputError(
            f"{folder.path}: {what} in {draft.years[y]} at age {draft.ages[a]} is missing or "
            "negative. Give a value."
        )
    for axis, wanted, given in (("year", draft.years, own.years), ("age", draft.ages, own.ages)):
        if axis == "year" and own.every_year:
            continue
        if absent := set(wanted) - set(given):
            draft.assumed(
                f"For {what}, {axis} {spans(absent)} repeats the nearest {axis} given.",
                "Slight, unless the values change fast there.",
            )
        if extra := set(given) - set(wanted):
            draft.dropped(
                f"Values of {what} for {axis} {spans(extra)}, outside the catch's.",
                "None, unless older ages belong in the plus group's mean.",
            )
    return values


def _without_minor_gaps(draft: Draft, name: str, years: range, values: np.ndarray) -> np.ndarray:
    """By year and age, NaN where missing. Files made for SAM often mark a zero as missing."""
    known = values >= 0
    usual = np.nan_to_num(np.where(known, values, 0).sum(0) / known.sum(0))
    minor = ~known.all(1) & (~known @ usual < MINOR_SHARE * usual.sum())
    if minor.any():
        draft.approximated(
            f"Missing ages of {name} in {spans(np.array(years)[minor])} are read as 0. Where "
            f"they are given, those ages hold under {MINOR_SHARE:.0%} of its fish.",
            "Slight, unless a strong year class was at such an age.",
        )
    return np.where(known, values, np.where(minor[:, None], 0, np.nan))


def _stock(draft: Draft, grids: dict[str, np.ndarray]) -> None:
    for key, other in (("sw", "cw"), ("cw", "sw")):
        if key not in grids:
            grids[key] = grids[other]
            draft.assumed(
                f"No file holds {QUANTITIES[key][0]}, so {QUANTITIES[other][0]} serve.",
                "Biomass or yield is off by as much as the two differ.",
            )
    for key in ("pf", "pm"):
        if key not in grids:
            grids[key] = np.zeros_like(grids["nm"])
            draft.assumed(f"No file holds {QUANTITIES[key][0]}: it is 0.", "SSB is higher if not.")
    pf, pm = grids["pf"], grids["pm"]
    timing = float(pf.flat[0] if np.ptp(pf) == 0 else pf.mean())
    draft.stock.update(
        natural_mortality=draft.schedule("natural_mortality", grids["nm"]),
        weight=draft.schedule("stock_weight", grids["sw"]),
        maturity=draft.schedule("maturity", grids["mo"]),
        spawning={"timing": timing},
    )
    if np.ptp(pf) > 0:
        draft.approximated(
            f"The share of F before spawning varies. Its mean, {timing:.3g}, serves throughout.",
            "None on the fit. SSB is off by about F times the difference.",
        )
    if (pm != timing).any():
        weight = grids["sw"] * np.exp((timing - pm) * grids["nm"])
        draft.stock["spawning"]["weight"] = draft.schedule("spawning_weight", weight)
        draft.approximated(
            "Spawning has one timing, F's. The different share of M is folded into its weights.",
            "None on SSB while M stays as given.",
        )


def _survey(
    draft: Draft, survey: Survey, name: str, numbers: np.ndarray, z: np.ndarray, mature: np.ndarray
) -> None:
    years, timing = np.array(survey.years), float(survey.start + survey.end) / 2
    effort = np.where(survey.effort > 0, survey.effort, np.nan)
    ages, values = np.array(survey.ages), survey.values / effort[:, None]
    of_biomass = survey.ages[0] < 0
    if not of_biomass and (young := ages < draft.ages[0]).any():
        draft.dropped(
            f"Age {spans(ages[young])} of {name}, below the catch's first age.",
            "The newest year class is less well known. Add that age to the catch, as zeros.",
        )
        ages, values = ages[~young], values[:, ~young]
    if 0 < (blank := ~(values >= 0).any(0)).sum() < len(blank):
        draft.dropped(f"Age {spans(ages[blank])} of {name}, missing in every year.", "None.")
        ages, values = ages[~blank], values[:, ~blank]
    values = _without_minor_gaps(draft, name, survey.years, values)
    totals = values.sum(1)
    kept = (totals > 0) & np.isin(years, draft.years)
    if not kept.all():
        draft.dropped(
            f"{name} in {spans(years[~kept])}: outside the stock's years, or without effort, "
            "fish or a main age.",
            "Those years inform nothing. A total that lacks an age would read as a decline.",
        )
    if not kept.any():
        return
    for year, total in zip(years[kept], totals[kept], strict=True):
        draft.add("index", name, year, index=total, sd=INDEX_SD)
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

    if ages[-1] >= draft.ages[-1]:
        draft.assumed(
            f"{name} from age {draft.ages[-1]} on is the plus group.",
            "If it leaves out older fish, its selectivity there takes up most of that.",
        )
    counts = values[kept] @ (np.minimum(ages, draft.ages[-1])[:, None] == np.array(draft.ages))
    seen = [age for age in draft.ages if age in np.minimum(ages, draft.ages[-1])]
    if len(seen) > 1:
        for year, row in zip(years[kept], counts, strict=True):
            draft.sample("ages", name, year, draft.ages, row, SAMPLE_SIZE)
    rows = np.minimum(years[kept] - draft.years[0], len(numbers) - 1)
    ratio = np.median(counts / (numbers * np.exp(-timing * z))[rows], axis=0)
    full = max(seen, key=lambda age: ratio[age - draft.ages[0]])
    table["selectivity"] = draft.by_age(name, [full], {a: 0.0 for a in draft.ages if a not in seen})
    draft.assumed(
        f"{name}, divided by its effort, is timed at {timing:g} of the year. It sees only age "
        f"{spans(seen)}, each with its own selectivity and none above age {full}'s.",
        "Slight. If another age ends at 1 in the fit, name that one as `full`.",
    )


def _noise(draft: Draft) -> None:
    """The files give no CVs or sample sizes, so the fit estimates those that it can."""
    draft.settings["recruitment"] = {"form": "mean", "sd": RECRUITMENT_SD}
    (own,) = draft.settings["fisheries"].values()
    has = {"recruitment": True, "index": draft.rows["index"]}
    has["walk"] = "walk_sd" in own["selectivity"]
    draft.settings["likelihood"] = {
        "age_offset": AGE_OFFSET,
        "estimate_sd": [term for term, present in has.items() if present],
        "dirichlet_multinomial": ["ages"] if draft.rows["ages"] else [],
    }
    draft.assumed(
        f"Numbers at age are fitted as a total and shares. The total catch has SD {CATCH_SD:g}. "
        "Each survey's SD is estimated, and so is each fleet's effective sample size, up to "
        f"{SAMPLE_SIZE:g} fish. A zero is an observation.",
        "These set the intervals' width and which data prevail. A commercial tuning fleet is "
        "trusted as far as it fits, even if its catchability has crept up.",
    )
    draft.assumed(
        "Recruitment varies about a mean, with an estimated SD.",
        "The last year classes lean towards the mean of all years: upwards, if recruitment has "
        "fallen. Set recruitment.years to the years that are like today.",
    )


def _assumptions(draft: Draft, folder: Folder) -> None:
    held = "; ".join(f"{what}, {' and '.join(names)}" for what, names in folder.read.items())
    draft.assumed(f"The files hold: {held}.", "Large if one is mistaken, or a survey is repeated.")
    draft.assumed(
        "Numbers are in thousands, weights in kg, and the last age is a plus group.",
        "The files state none of these. Other units change only the labels.",
    )
    draft.assumed(
        "The catch is as reported, and survival has no process error.",
        "Expect a VPA's or SAM's trends, not its numbers. Catch multipliers are not in the files.",
    )
    if not draft.settings["surveys"]:
        draft.assumed("No survey was found.", "Large: the last years are barely determined.")
    if folder.surplus:
        draft.dropped(
            f"Columns beyond the stated ages in {', '.join(folder.surplus)}.",
            "None, if the ages in the header are the ones meant.",
        )
    if folder.unread:
        draft.dropped(
            f"The files {', '.join(folder.unread)}.",
            "The catch numbers are taken as all removals: no discards are added or split off, and "
            "they are not scaled to total landings. Check that none of these is a survey.",
        )
