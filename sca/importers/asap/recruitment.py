"""ASAP's stock-recruit curve, and the first year's numbers, whose penalty can depend on it."""

import numpy as np

from sca.importers.asap.dat_file import DatFile
from sca.importers.asap.penalties import penalty_sd, sd_of, state
from sca.importers.draft import Draft, Table

_ON_THE_CURVE = 0.001  # an SD of log recruitment that stands for none
_FREE = 3.0  # and one that stands for no penalty


def translate(draft: Draft, dat: DatFile) -> None:
    penalised = dat.estimated["first_numbers"] and dat.first_numbers.weight > 0
    in_equilibrium = penalised and not dat.first_numbers_about_guesses
    _curve(draft, dat, in_equilibrium)
    if in_equilibrium:
        _equilibrium(draft, dat)
        return
    for age, guess in zip(dat.ages[1:], dat.numbers_guess[1:], strict=True):
        key = f"initial_abundance[{age}]"
        state(draft, key, guess, dat.estimated["first_numbers"], dat.first_numbers)
    if penalised:
        state(draft, f"recruitment[{dat.years[0]}]", dat.numbers_guess[0], True, dat.first_numbers)


def _equilibrium(draft: Draft, dat: DatFile) -> None:
    draft.stock["initial"] = {"equilibrium": "first-year", "sd": penalty_sd(dat.first_numbers)}
    draft.dropped(
        "The sum of the log equilibrium numbers, which ASAP adds to its penalty on the first "
        "year's numbers even with likelihood constants off.",
        "It is no constant, but raises ASAP's first F and lowers its recruitment. SSB tends to be "
        "higher here, most in the first years and where they have few age samples.",
    )
    if draft.settings["recruitment"]["form"] != "mean":
        draft.approximated(
            "The first year's equilibrium has a recruitment of its own, initial_recruitment, "
            "where ASAP takes the curve's at that year's SSB.",
            "The penalty holds the first year's age structure, but not its size.",
        )


def _unfished_recruits(dat: DatFile) -> float:
    if dat.unfished_is_recruits:
        return dat.unfished_guess
    m = dat.natural_mortality[-1]
    alive = np.exp(m - np.cumsum(m) - dat.spawning_timing * m)
    alive[-1] /= -np.expm1(-m[-1])
    weight = 1.0 if dat.fecundity_is_maturity else dat.weights[dat.spawning_weight - 1, -1]
    return float(dat.unfished_guess / (alive * dat.maturity[-1] * weight).sum())


def _curve(draft: Draft, dat: DatFile, in_equilibrium: bool) -> None:
    varies, weight = dat.estimated["recruits"] and len(dat.years) > 1, 1.0
    table: Table = {"sum_to_zero": True} if varies else {}
    if not varies:
        sds = np.full(len(dat.years), _ON_THE_CURVE)
        draft.approximated(
            f"Recruitment lies exactly on the curve in ASAP. Here its SD is {_ON_THE_CURVE:g}.",
            "Slight at the mode. If NUTS is slow, raise recruitment.sd.",
        )
    elif dat.recruit_lambda > 0:
        sds, weight = sd_of(dat.recruit_cv), float(dat.recruit_lambda)
        draft.weigh("recruitment", weight)
        draft.approximated(
            "The recruitment deviations sum to nearly zero, not exactly.",
            "Slight: their mean is held with a tenth of its standard error.",
        )
        if dat.constants:
            table["add_log_recruitment"] = True
            draft.assumed(
                "The likelihood constants are wanted. One of them, the sum of log predicted "
                "recruitment, is no constant, and is kept as recruitment.add_log_recruitment.",
                "As in ASAP, it pulls recruitment down. Remove it once the two runs agree.",
            )
    elif in_equilibrium or not dat.estimated["unfished"] or dat.unfished.weight > 0:
        # Unpenalised deviations still sum to zero, which ties their level to the curve's.
        sds = np.full(len(dat.years), _FREE)
        draft.approximated(
            f"The recruitment deviations have a lambda of 0. Here they have an SD of {_FREE:g}, "
            "since the curve, which is constrained or sets the first year, gives their level.",
            "Slight on year classes that the data show. That level is held less tightly.",
        )
    else:
        draft.dropped(
            "The stock-recruit curve and its steepness. The deviations have a lambda of 0.",
            "None on the fit, since recruitment is free in both.",
        )
        return
    if in_equilibrium:  # that penalty covers age 1 too, where it is a second one on the deviation
        precision = sds[0] ** -2.0 + np.float64(penalty_sd(dat.first_numbers)) ** -2.0 / weight
        sds[0] = precision**-0.5

    if dat.estimated["steepness"] or dat.steepness_guess != 1:
        level, form = "unfished_recruitment", "beverton-holt"
        table["biology_year"] = dat.years[-1]
        state(draft, "steepness", dat.steepness_guess, dat.estimated["steepness"], dat.steepness)
    else:
        level, form = "mean_recruitment", "mean"
    state(draft, level, _unfished_recruits(dat), dat.estimated["unfished"], dat.unfished)
    draft.settings["recruitment"] = {"form": form, "sd": draft.by_period(sds), **table}
