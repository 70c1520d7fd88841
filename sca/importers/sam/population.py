"""Recruitment and survival: the random effects on the numbers at age."""

import math

import numpy as np

from sca.importers.draft import Draft, Table, span
from sca.importers.sam.folder import Assessment
from sca.importers.sam.sharing import Sharing

FORMS = {1: "ricker", 2: "beverton-holt", 3: "mean", 62: "mean"}  # by stockRecruitmentModelCode
RECRUITMENT_SD = 0.6  # it centres the prior of an estimated SD


def translate(draft: Draft, sam: Assessment, sharing: Sharing, fecundity: np.ndarray) -> None:
    code, effects = (
        sam.config.integer("stockRecruitmentModelCode"),
        draft.settings["random_effects"],
    )
    if code == 0:
        effects["recruitment"] = {"over_years": "walk"}
    elif code == 62:
        effects["recruitment"] = {"over_years": "ar1", "first_year": "free"}
        draft.settings["recruitment"] = {"form": FORMS[code], "sd": RECRUITMENT_SD}
    else:
        effects["recruitment"] = {"over_years": "independent"}
        draft.settings["recruitment"] = _curve(draft, sam, code, fecundity)

    given = sam.config.integers("keyVarLogN", len(sam.ages), "one for each age", gaps=True)
    keys = sharing.require("keyVarLogN", dict(zip(sam.ages, given, strict=True)), "the stock")
    recruits = "recruitment.sd" if code == 0 else "recruitment.deviations.sd"
    first = keys.pop(sam.ages[0])
    # SAM's SD of an AR1 series is that of a year's innovation, and ours that of the series.
    if code == 62 and first in keys.values():
        raise sam.config.error(
            "keyVarLogN",
            "gives recruitment and survival one SD, which cannot be imported with recruitment "
            "code 62. Give the first age a key of its own.",
        )
    sharing.one("keyVarLogN", first, recruits)
    older = sharing.unless_all("keyVarLogN", keys, "survival.sd", "sd_groups")
    effects["survival"] = {"over_ages": "independent", **older}
    draft.stock["initial"] = {"random": True}


def _curve(draft: Draft, sam: Assessment, code: int, fecundity: np.ndarray) -> Table:
    """SAM's first year is free, and the model of recruitment holds from the second."""
    years = draft.years[1:]
    curve = {"form": FORMS[code], "sd": RECRUITMENT_SD, "years": span(years[0], years[-1])}
    if code == 3:
        breaks = sam.config.numbers("constRecBreaks") if sam.config.words("constRecBreaks") else []
        if breaks != sorted(breaks):
            raise sam.config.error("constRecBreaks", "is out of order. Give the earliest first.")
        # The year of a break still has the earlier level.
        regimes = sorted({math.floor(year) + 1 for year in breaks} & set(years[1:]))
        if len(regimes) < len(breaks):
            draft.dropped("Breaks in constRecBreaks that begin a period without years.", "None.")
        return curve | ({"regimes": regimes} if regimes else {})
    draft.approximated(
        "The stock-recruit curve has steepness and unfished recruitment as its parameters.",
        "None, unless SAM's curve is too low for an unfished stock to replace itself.",
    )
    if sam.ages[0] == 0 and fecundity[:, 0].any():
        draft.approximated(
            "Some fish are mature at age 0. SAM counts them among their own parents, and this "
            "model does not.",
            "The curve is read at an SSB that is lower by their share of it.",
        )
    return curve | {"early_spawners": "all-fish"}
