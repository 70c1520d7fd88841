"""ASAP's phases and penalties as fixed values, priors and random walks."""

from typing import Any

import numpy as np

from sca.inputs.importing.asap.dat_file import DatFile, Penalty
from sca.inputs.importing.draft import Draft, log_sd, lognormal

_CV_FILL = 100.0  # what ASAP puts for a CV of 0 or less
_FREE_STEP = 3.0


def sd_of(cv: Any) -> Any:
    return log_sd(np.where(np.asarray(cv) > 0, cv, _CV_FILL))


def penalty_sd(penalty: Penalty) -> float:
    """A lambda multiplies the term, and so divides its variance."""
    return float(sd_of(penalty.cv) / np.sqrt(penalty.weight))


def state(draft: Draft, key: str, guess: float, estimated: bool, penalty: Penalty) -> bool:
    """Hold a parameter at its guess, or draw it towards that. False if ASAP does neither."""
    if not estimated:
        draft.settings["fixed"][key] = float(guess)
    elif penalty.weight > 0:
        draft.settings["priors"][key] = lognormal(guess, penalty_sd(penalty))
    return not estimated or penalty.weight > 0


def catchability_step(draft: Draft, name: str, penalty: Penalty, gaps: bool) -> float:
    if penalty.weight == 0:
        draft.approximated(
            f"{name} has a free catchability each year, here a walk with SD {_FREE_STEP:g}.",
            "Slight: either way the index says almost nothing of the trend.",
        )
        return _FREE_STEP
    if gaps:
        draft.approximated(
            f"The catchability of {name} takes a step for each year, not each observation.",
            "It can move further across the gaps in the series.",
        )
    return penalty_sd(penalty)


def first_numbers(draft: Draft, dat: DatFile) -> None:
    estimated, penalty = dat.estimated["first_numbers"], dat.first_numbers
    if estimated and penalty.weight > 0 and not dat.first_numbers_about_guesses:
        draft.dropped(
            "The penalty that draws the first year's numbers towards an equilibrium.",
            "SSB in the first years can differ, most where they have no age samples.",
        )
        return
    for age, guess in zip(dat.ages[1:], dat.numbers_guess[1:], strict=True):
        state(draft, f"initial_abundance[{age}]", guess, estimated, penalty)
    if estimated and penalty.weight > 0:
        draft.dropped(
            "The first year's penalty on numbers at age 1; older ages keep theirs.",
            "Slight, and on the first year's recruitment.",
        )


def _unfished_recruits(dat: DatFile) -> float:
    if dat.unfished_is_recruits:
        return dat.unfished_guess
    m = dat.natural_mortality[-1]
    alive = np.exp(m - np.cumsum(m) - dat.spawning_timing * m)
    alive[-1] /= -np.expm1(-m[-1])
    weight = 1.0 if dat.fecundity_is_maturity else dat.weights[dat.spawning_weight - 1, -1]
    return float(dat.unfished_guess / (alive * dat.maturity[-1] * weight).sum())


def recruitment(draft: Draft, dat: DatFile) -> None:
    if not dat.estimated["recruits"]:
        draft.dropped(
            "Recruitment that lies exactly on the stock-recruit curve. Each year's is estimated.",
            "Can be large: the model is much freer than ASAP's.",
        )
    elif not dat.estimated["unfished"]:
        draft.dropped(
            "The fixed unexploited stock size. Mean recruitment is estimated.",
            "Can be large: in ASAP this value sets the stock's scale.",
        )
    if dat.recruit_lambda == 0:
        draft.dropped(
            "The stock-recruit curve, with any penalties on its parameters. Its lambda is 0.",
            "None on the fit, since recruitment is free in both.",
        )
        return
    sds = sd_of(dat.recruit_cv) / np.sqrt(dat.recruit_lambda)
    sd = float(np.mean(sds**-2.0) ** -0.5 if np.ptp(sds) > 0 else sds[0])
    draft.recruitment_about_a_mean(_unfished_recruits(dat), sd)
    if dat.estimated["steepness"] or dat.steepness_guess < 1:
        steepness = "estimated" if dat.estimated["steepness"] else f"{dat.steepness_guess:g}"
        draft.approximated(
            f"The Beverton-Holt curve (steepness {steepness}), with any penalties on its "
            "parameters, is replaced by recruitment about a constant mean.",
            "The last years' recruitment, and so their SSB, lean towards the mean and not the "
            "curve: upwards if the stock is low.",
        )
    else:
        draft.approximated(
            "With steepness 1, recruitment varies about a mean. The mean is estimated, without "
            "any penalty on the unexploited stock.",
            "None, unless that penalty has a lambda.",
        )
    if np.ptp(sds) > 0:
        draft.approximated(
            f"The SD of log recruitment varies by year ({sds.min():.3g} to {sds.max():.3g}). "
            f"One SD with their mean precision, {sd:.3g}, serves for all years.",
            "SSB can move by 10%, most where recruitment lies far from its mean for years.",
        )
    if dat.constants:
        draft.dropped(
            "The likelihood constants, one of which is the sum of log predicted recruitment.",
            "That one is not constant: it pulls ASAP's recruitment down, so SSB is higher here, "
            "by as much as a quarter in the last years.",
        )
