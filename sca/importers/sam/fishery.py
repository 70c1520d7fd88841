"""The one catch fleet: F at age as a random walk, and the catch in numbers and in total."""

import numpy as np

from sca.errors import InputError
from sca.importers.draft import Draft, Table, span
from sca.importers.lowestoft.fishery import CATCH_SD, MINOR_SHARE, has_minor_gaps
from sca.importers.sam import multipliers, observations
from sca.importers.sam.config_file import NO_KEY
from sca.importers.sam.folder import Assessment
from sca.importers.sam.observations import Numbers
from sca.importers.sam.sharing import Keys, Sharing, ages_by_key, in_words, shared_groups

OVER_AGES = {0: "independent", 1: "equal", 2: "ar1", 4: "equal"}  # by corFlag
NEARLY_PARALLEL = 0.99  # the correlation that corFlag 4 stands for


def f_states(sam: Assessment) -> Keys:
    """The key of each age that is fished."""
    states = {age: key for age, key in sam.keys("keyLogFsta", 0).items() if key != NO_KEY}
    if not states or len(states) <= max(states) - min(states):
        raise sam.config.error(
            "keyLogFsta",
            "has no F at an age between fished ones, or at any age, which cannot be imported. "
            "Write -1 only at the youngest and oldest ages.",
        )
    return states


def fished_catch(draft: Draft, sam: Assessment) -> Numbers:
    """The catch at the ages that have an F."""
    given, states = sam.data.quantities["cn"], f_states(sam)
    whole = Numbers(0, draft.name("", "catch"), given.years, given.ages, given.values)
    observations.check_ages(sam, whole)
    own = whole.at(range(min(states), max(states) + 1))
    if unfished := [age for age in whole.seen if age not in states]:
        draft.dropped(
            f"The catch at age {in_words(unfished)}, where keyLogFsta sets F to 0: "
            f"{(whole.values > 0).sum() - (own.values > 0).sum()} value(s).",
            "None. SAM leaves them out too.",
        )
    if not own.seen:
        raise InputError(f"{sam.data.path}: no fished age has any catch. Check keyLogFsta.")
    return own


def translate(
    draft: Draft, sam: Assessment, sharing: Sharing, own: Numbers, weight: np.ndarray
) -> None:
    states = f_states(sam)
    table: Table = {"catch_in": "biomass", "weight": draft.schedule("catch_weight", weight)}
    if len(states) < len(sam.ages):
        table["ages"] = span(min(states), max(states))
    table["selectivity"] = {"form": "f-at-age", **shared_groups(states)}
    table |= observations.translate(draft, sam, sharing, own)
    table |= multipliers.translate(draft, sam, sharing, own)
    draft.settings["fisheries"][own.name] = table
    draft.settings["random_effects"]["f"] = {own.name: _walk(draft, sam, sharing, own.name)}
    _totals(draft, own, weight)


def _walk(draft: Draft, sam: Assessment, sharing: Sharing, name: str) -> Table:
    states, flag = f_states(sam), sam.config.integer("corFlag")
    order = list(ages_by_key(states))
    # SAM counts the distance between two states in keys, and we count it in order of age.
    if flag == 2 and set(np.diff(order)) not in ({1}, {-1}, set()):
        raise sam.config.error(
            "keyLogFsta",
            "has keys that skip a number or are out of order. With corFlag 2 that changes the "
            "correlations, and cannot be imported. Number them 0, 1, 2 from the youngest age.",
        )
    walk: Table = {"over_ages": OVER_AGES[flag] if len(order) > 1 else "independent"}
    if flag == 4 and len(order) > 1:
        draft.fix(f"{name}.f_at_age.age_correlation", NEARLY_PARALLEL)
    given, ages = sam.keys("keyVarF", 0), ages_by_key(states)
    sds = {age: given[ages[key][0]] for age, key in states.items()}  # of the state's youngest age
    sharing.require("keyVarF", sds, "the catch")
    return walk | sharing.unless_all("keyVarF", sds, f"{name}.f_at_age.sd", "sd_groups")


def _totals(draft: Draft, own: Numbers, weight: np.ndarray) -> None:
    """A year with no fish is unknown and not closed, as SAM's F walks on through it."""
    own = own.at(own.span)
    cells = np.ix_(np.array(own.years) - draft.years[0], np.array(own.ages) - draft.ages[0])
    biomass = np.where(own.values >= 0, own.values * weight[cells], np.nan)
    sums, whole = np.nansum(biomass, 1), ~np.isnan(biomass).any(1)
    known = (sums > 0) & (whole | has_minor_gaps(biomass))
    if not known.any():  # a model needs some total, from which to guess the stock's size
        known = sums > 0
    totals = dict(zip(own.years, np.where(known, sums, np.nan), strict=True))
    for year in draft.years:
        draft.add("catch", own.name, year, catch=totals.get(year, np.nan), sd=CATCH_SD)
    draft.weigh(f"catch.{own.name}", 0)
    draft.assumed(
        "The total catch is the sum of numbers times catch weights. It is shown, but not fitted.",
        "None. SAM too fits only the numbers at age.",
    )
    if (known & ~whole).any():
        draft.approximated(
            f"The total catch of {in_words(np.array(own.years)[known & ~whole].tolist())} lacks "
            "the ages that are missing.",
            "None on the fit. The total that is shown may be too low.",
        )
    if unknown := [year for year in draft.years if not totals.get(year, 0) > 0]:
        draft.assumed(
            f"The total catch of {in_words(unknown)} is unknown: none is given, or it lacks ages "
            f"that usually hold {MINOR_SHARE:.0%} of it or more.",
            "None on the fit. In a year with no catch at age, F follows its walk and the surveys.",
        )
