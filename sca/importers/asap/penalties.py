"""ASAP's phases and penalties as fixed values, priors and random walks."""

from typing import Any

import numpy as np

from sca.importers.asap.dat_file import Penalty
from sca.importers.draft import Draft, lognormal
from sca.inputs.tables.rows import sd_of_log

_CV_FILL = 100.0  # what ASAP puts for a CV of 0 or less
_FREE_STEP = 3.0


def sd_of(cv: Any) -> Any:
    return sd_of_log(np.where(np.asarray(cv) > 0, cv, _CV_FILL))


def penalty_sd(penalty: Penalty) -> float:
    """A lambda multiplies the term, and so divides its variance."""
    return float(sd_of(penalty.cv) / np.sqrt(penalty.weight))


def state(draft: Draft, key: str, guess: float, estimated: bool, penalty: Penalty) -> None:
    """Hold a parameter at its guess, or draw it towards that, if ASAP does either."""
    if not estimated:
        draft.fix(key, guess)
    elif penalty.weight > 0:
        draft.settings["priors"][key] = lognormal(guess, penalty_sd(penalty))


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
