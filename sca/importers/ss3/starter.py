"""The settings of SS3's starter file that bear on the fit, or on the F that is reported."""

from typing import NamedTuple

import numpy as np

from sca.errors import InputError
from sca.importers.draft import Draft
from sca.importers.ss3.control import Control
from sca.importers.ss3.parameters import PHASE
from sca.importers.stream import Stream

_BY_NUMBERS, _UNWEIGHTED = 4, 5  # the kinds of reported F that are a mean over ages
_CUSTOM_REPORT = 3
_MOST_OF_THE_CATCH = 0.9
_FBAR_WIDTH = 5  # ages, where no sample shows which are caught


class Starter(NamedTuple):
    from_par: bool = False
    last_phase: float = np.inf
    retrospective: int = 0  # years, as a negative number
    f_units: int = 0
    f_ages: tuple[int, ...] = ()
    unread: bool = False


def read_starter(s: Stream) -> Starter:
    """From just after the two file names. No model depends on the rest, so it may be absent."""
    from_par = s.whole("the source of initial values", 0, 1) == 1
    try:
        return _settings(s, from_par)
    except InputError:
        return Starter(from_par, unread=True)


def _settings(s: Stream, from_par: bool) -> Starter:
    s.number("the detail on the screen")
    if s.number("the detail in the report") == _CUSTOM_REPORT:
        while s.number("the report's tables, or -999 to end them") != -999:
            pass
    s.numbers("the settings for output, priors, bounds and bootstraps", 6)
    last_phase = s.number("the last phase")
    s.numbers("the settings for MCMC, jitter and the years with SDs", 5)
    s.numbers("further years with SDs", s.whole("the number of further years with SDs", 0))
    s.number("the convergence criterion")
    retrospective = s.whole("the retrospective year")
    s.numbers("the settings for summary biomass, depletion and SPR", 4)
    units = s.whole("the units of the reported F")
    ages = s.wholes("the ages of the reported F", 2 if units in (_BY_NUMBERS, _UNWEIGHTED) else 0)
    return Starter(from_par, last_phase, retrospective, units, tuple(ages))


def note_run(draft: Draft, starter: Starter, control: Control | None) -> None:
    if starter.unread:
        draft.assumed(
            "The starter file is short or malformed, so it sets no last phase or retrospective.",
            "None, unless SS3 was run with one.",
        )
    if starter.retrospective < 0:
        draft.dropped(
            f"The retrospective year. SS3 fits no index or sample after "
            f"{draft.years[-1] + starter.retrospective}, but here all years are fitted.",
            "Can be large in the last years. Use sca retro for peels.",
        )
    lines = control.all_lines if control else []
    if late := sum((own[:, PHASE] > starter.last_phase).sum() for own in lines):
        draft.dropped(
            f"The last phase, {starter.last_phase:g}. SS3 holds the {late} parameter(s) of later "
            "phases, but here they count as estimated.",
            "Can be large. To hold them, make their phases negative and import again.",
        )


def add_fbar(draft: Draft, starter: Starter, mature: np.ndarray) -> None:
    """SS3's own mean F where it reports one, and otherwise an equal-weighted one."""
    weighting = "numbers" if starter.f_units == _BY_NUMBERS else "equal"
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
