"""SAM's surveys: numbers at age, or one number a year where the ages are negative."""

import numpy as np

from sca.errors import InputError
from sca.importers.draft import Draft, Table, fixed_curve, span
from sca.importers.lowestoft.files import Survey
from sca.importers.lowestoft.surveys import INDEX_SD
from sca.importers.sam import observations
from sca.importers.sam.config_file import NO_KEY
from sca.importers.sam.folder import Assessment
from sca.importers.sam.observations import Numbers
from sca.importers.sam.sharing import Sharing, in_words, shared_groups

# By keyBiomassTreat.
INDEX_OF = {0: "ssb", 1: "catch", 10: "fbar"}
OF_ALL_FISH = {5: "biomass", 6: "numbers"}
REFUSED = {2: "an index of fishable biomass", 3: "total catch", 4: "total landings"}


def per_effort(draft: Draft, sam: Assessment, survey: Survey, fleet: int) -> Numbers:
    name, effort = draft.name(survey.name, f"survey_{fleet}"), survey.effort[:, None]
    ages = survey.ages
    if ages[0] < 0 and len(ages) > 1:
        raise InputError(
            f"{sam.data.path}: {name} has ages {ages[0]} to {ages[-1]}. Write -1 -1 for an index "
            "with one number a year."
        )
    values = np.where(effort > 0, survey.values / effort, np.nan)
    own = Numbers(fleet, name, survey.years, ages, values)
    # SAM divides before it looks for negative numbers, so it reads -1 over -1 as an index of 1.
    lost = ~(effort > 0) & ((survey.values > 0) | (survey.values / effort > 0))
    if lost.any():
        years = in_words(np.array(survey.years)[lost.any(1)].tolist())
        draft.dropped(
            f"{lost.sum()} value(s) of {name} in {years}, when its effort is missing, 0 or less.",
            "Give the effort if they are real. SAM fits a negative value over a negative effort as "
            "if it were an observation, and its results then differ from these.",
        )
    if not own.seen:
        draft.dropped(f"{name}, which has no positive value.", "None.")
    elif ages[0] >= 0:
        observations.check_ages(sam, own)
    return own


def translate(draft: Draft, sam: Assessment, sharing: Sharing, own: Numbers) -> None:
    survey = sam.data.surveys[own.fleet - 1]
    timing = float(survey.start + survey.end) / 2
    build = _whole_index if own.ages[0] < 0 else _at_age
    draft.settings["surveys"][own.name] = build(draft, sam, sharing, own, timing)


def _at_age(draft: Draft, sam: Assessment, sharing: Sharing, own: Numbers, timing: float) -> Table:
    table: Table = {"index_in": "numbers", "timing": timing}
    keys, last = own.keys(sam, "keyLogFpar"), own.span[-1]
    if sam.has_plus_group(own.fleet) and last == own.ages[-1] and last < sam.ages[-1]:
        table["last_age"] = last
        keys |= dict.fromkeys(range(last, sam.ages.stop), keys[last])
    if len(keys) < len(sam.ages):
        table["ages"] = span(min(keys), max(keys))
    sharing.by_age("keyLogFpar", keys, f"{own.name}.catchability_at_age")
    table["selectivity"] = {"form": "catchability-at-age", **shared_groups(keys)}
    if powers := {age: key for age, key in own.keys(sam, "keyQpow").items() if key != NO_KEY}:
        name = f"{own.name}.catchability_power"
        table["catchability"] = {"power_groups": sharing.by_age("keyQpow", powers, name)}
    return table | observations.translate(draft, sam, sharing, own)


def _whole_index(
    draft: Draft, sam: Assessment, sharing: Sharing, own: Numbers, timing: float
) -> Table:
    """It has its keys in the first column of each matrix."""
    code, name, first = _treatment(draft, sam, own), own.name, sam.ages[0]
    table: Table = {"index_in": "numbers" if code in (6, 10) else "biomass"}
    if code in INDEX_OF:
        table["index_of"] = INDEX_OF[code]
    else:
        table |= {"timing": timing, "selectivity": fixed_curve([1] * len(sam.ages))}
    sharing.one("keyLogFpar", sam.keys("keyLogFpar", own.fleet)[first], f"{name}.catchability")
    if (power := sam.keys("keyQpow", own.fleet)[first]) != NO_KEY and code == 0:
        table["catchability"] = {"power": True}
        sharing.one("keyQpow", power, f"{name}.catchability_power")
    elif power != NO_KEY:
        draft.dropped(f"The keyQpow of {name}.", "None. SAM uses it only for an index of SSB.")
    sd = sharing.require("keyVarObs", {first: sam.keys("keyVarObs", own.fleet)[first]}, name)
    sharing.one("keyVarObs", sd[first], f"index.{name}.sd")
    draft.settings["likelihood"].setdefault("estimate_sd", []).append(f"index.{name}")
    observations.list_missing(draft, own)
    for year, value in zip(own.years, own.values[:, 0], strict=True):
        if value > 0:
            draft.add("index", name, year, index=value, sd=INDEX_SD)
    return table


def _treatment(draft: Draft, sam: Assessment, own: Numbers) -> int:
    entry = "keyBiomassTreat"
    code = sam.code(entry, own.fleet) if sam.config.words(entry) else 0
    if code not in (*INDEX_OF, *OF_ALL_FISH):
        what = f"{REFUSED[code]} (code {code})" if code in REFUSED else f"code {code}"
        message = f"asks for {what} for {own.name}, which cannot be imported."
        raise sam.config.error(entry, f"{message} Use 0, 1, 5, 6 or 10, or remove the index.")
    if code == 1 and any("catch_multipliers" in x for x in draft.settings["fisheries"].values()):
        raise sam.config.error(
            entry,
            f"makes {own.name} an index of the catch, which cannot be imported together with "
            "catch scaling. Remove one of the two.",
        )
    return code
