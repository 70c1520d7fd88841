"""SS3's starter file."""

from typing import NamedTuple

import numpy as np

from sca.errors import InputError
from sca.importers.draft import Difference
from sca.importers.ss3.reader import Reader

F_BY_NUMBERS, F_UNWEIGHTED = 4, 5  # the kinds of reported F that are a mean over ages
_CUSTOM_REPORT = 3


class Starter(NamedTuple):
    from_par: bool = False
    priors_of_fixed: bool = False
    soft_bounds: bool = False
    last_phase: float = np.inf
    retrospective: int = 0  # years, as a negative number
    f_units: int = 0
    f_ages: tuple[int, ...] = ()
    asides: tuple[Difference, ...] = ()


def read_starter(s: Reader) -> Starter:
    """From just after the two file names. No model depends on the rest, so it may be absent."""
    from_par = s.whole("the source of initial values", 0, 1) == 1
    try:
        return _settings(s, from_par)
    except InputError:
        what = "The starter file is short or malformed, so it sets no last phase or retrospective."
        note = Difference("assumed", what, "None, unless SS3 was run with one.")
        return Starter(from_par, asides=(note,))


def _settings(s: Reader, from_par: bool) -> Starter:
    s.inert("the detail on the screen")
    if s.number("the detail in the report") == _CUSTOM_REPORT:
        while s.number("the report's tables, or -999 to end them") != -999:
            pass
    s.inert("the settings for further output", 3)
    priors_of_fixed = s.number("the switch for the priors of fixed parameters") != 0
    soft_bounds = s.number("the switch for soft bounds") != 0
    s.inert("the number of bootstraps")
    last_phase = s.number("the last phase")
    s.inert("the settings for MCMC", 2)
    s.aside("the jitter", (0,), "The search starts from the initial values themselves.")
    s.inert("the years with SDs", 2)
    s.inert("further years with SDs", s.whole("the number of further years with SDs", 0))
    s.inert("the convergence criterion")
    retrospective = s.whole("the retrospective year")
    s.inert("the settings for reporting summary biomass, depletion and SPR", 4)
    units = s.whole("the units of the reported F")
    ages = s.wholes("the ages of the reported F", 2 if units in (F_BY_NUMBERS, F_UNWEIGHTED) else 0)
    if s.left:  # what follows is of MCMC's output, the seed and the version
        s.aside("the basis of the reported F", (0,), "F is reported as it is, and not as a ratio.")
    of_the_fit = (from_par, priors_of_fixed, soft_bounds, last_phase, retrospective)
    return Starter(*of_the_fit, units, tuple(ages), tuple(s.asides))
