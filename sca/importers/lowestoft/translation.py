"""Lowestoft data with a starting model. The files hold no model, so every choice is listed."""

import numpy as np

from sca import limits
from sca.errors import InputError
from sca.importers.draft import AGE_OFFSET, USUAL_UNITS, Draft
from sca.importers.lowestoft import biology, fishery, surveys
from sca.importers.lowestoft.files import Folder, Survey
from sca.importers.lowestoft.fishery import CATCH_SD, SAMPLE_SIZE, without_minor_gaps

RECRUITMENT_SD = 0.7  # it centres the prior of an estimated SD


def translate(folder: Folder) -> Draft:
    caught = folder.quantities["cn"]
    # A survey in the year after the last catch is the latest word on the stock.
    years = caught.years
    if any(_saw_fish(survey, years[-1] + 1) for survey in folder.surveys):
        years = range(years[0], years[-1] + 2)
    if len(caught.ages) < 2 or len(years) > limits.MAX_YEARS:
        raise InputError(f"{folder.path}: the catch needs two ages or more, and under 500 years.")
    title = folder.path.resolve().name or "Stock assessment"
    draft = Draft(title, "Imported from Lowestoft files: a starting model.", years, caught.ages)
    draft.settings["units"] = dict(USUAL_UNITS)
    grids = biology.translate(draft, folder)
    _spawning(draft, grids)

    catch = np.full((len(years), len(caught.ages)), np.nan)
    catch[: len(caught.years)] = without_minor_gaps(
        draft, "the catch", np.array(caught.years), caught.values
    )
    numbers, f = fishery.cohort_analysis(np.nan_to_num(catch[: len(caught.years)]), grids["nm"])
    fishery.translate(draft, catch, f, grids["cw"])
    for number, survey in enumerate(folder.surveys, 1):
        name = draft.name(survey.name, f"survey_{number}")
        surveys.translate(draft, survey, name, numbers, f + grids["nm"][: len(f)], grids["mo"])
    _noise(draft)
    _assumptions(draft, folder)
    return draft


def _saw_fish(survey: Survey, year: int) -> bool:
    y = year - survey.years[0]
    return year in survey.years and bool(survey.effort[y] > 0 and (survey.values[y] > 0).any())


def _spawning(draft: Draft, grids: dict[str, np.ndarray]) -> None:
    pf, pm = grids["pf"], grids["pm"]
    timing = float(pf.flat[0] if np.ptp(pf) == 0 else pf.mean())
    draft.stock["spawning"] = {"timing": timing}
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


def _noise(draft: Draft) -> None:
    """The files give no CVs or sample sizes, so the fit estimates those that it can."""
    draft.settings["recruitment"] = {"form": "mean", "sd": RECRUITMENT_SD}
    (own,) = draft.settings["fisheries"].values()
    estimated = ["recruitment", "index"] if draft.rows["index"] else ["recruitment"]
    if "walk_sd" in own["selectivity"]:
        estimated.append("walk")
    draft.settings["likelihood"] = {
        "age_offset": AGE_OFFSET,
        "estimate_sd": estimated,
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
