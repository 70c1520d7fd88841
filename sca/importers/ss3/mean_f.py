"""The ages whose mean F is reported."""

import numpy as np

from sca.importers.draft import Draft
from sca.importers.ss3.starter import F_BY_NUMBERS, Starter

_MOST_OF_THE_CATCH = 0.9
_FBAR_WIDTH = 5  # ages, where no sample shows which are caught


def add_fbar(draft: Draft, starter: Starter, mature: np.ndarray) -> None:
    """SS3's own mean F where it reports one, and otherwise an equal-weighted one."""
    weighting = "numbers" if starter.f_units == F_BY_NUMBERS else "equal"
    if starter.f_ages:
        first, last = sorted(np.clip(starter.f_ages, 0, draft.ages[-1]))
    else:
        first, last, why = _fished_ages(draft, mature)
        draft.assumed(
            f"Mean F gives equal weight to ages {first}-{last}, {why}. SS3 reports another F.",
            "None on the fit. Set reference_points.fbar_ages to the ages that the fishery takes.",
        )
    draft.mean_f(first, last, weighting)


def _fished_ages(draft: Draft, mature: np.ndarray) -> tuple[int, int, str]:
    caught = np.zeros(len(draft.ages))
    for row in draft.rows["ages"]:
        if row["fleet"] in draft.settings["fisheries"]:
            caught[row["age"]] += row["count"]
    if not caught.any():
        first = int(np.argmax(mature >= mature.max() / 2))
        return first, min(first + _FBAR_WIDTH - 1, draft.ages[-1]), "the first that are half mature"
    # The oldest age in the samples is a plus group, and so no sign of where the catch peaks.
    oldest = np.flatnonzero(caught)[-1]
    first = int(caught[: max(oldest, 1)].argmax())
    last = int(np.searchsorted(caught.cumsum(), _MOST_OF_THE_CATCH * caught.sum()))
    return first, max(first, last), "which run from the catch's commonest age through most of it"
