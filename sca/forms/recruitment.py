"""Stock-recruit curves. Each is a case of one function, so one compiled program serves them all."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

from sca.forms.arrays import Numbers
from sca.forms.distributions import Beta, Default, lognormal
from sca.forms.registry import Registry

LEAST_STEEPNESS = 0.2  # recruitment in proportion to SSB


class Curve(NamedTuple):
    """Recruits = SSB exp(-gamma SSB) / (alpha + beta SSB).

    Beverton-Holt has gamma 0 and Ricker has beta 0. Written this way, constant recruitment
    (alpha 0, a steepness of 1) needs no infinite parameter.
    """

    alpha: Numbers
    beta: Numbers
    gamma: Numbers


@dataclass(frozen=True, eq=False)
class RecruitmentForm:
    """`curve` passes through `level` recruits, each leaving `unfished` SSB.

    Steepness is the share of that recruitment at a fifth of that SSB.
    """

    name: str  # as in the model file
    level: str  # the name of the parameter that sets the curve's height
    steepness: Default | None  # None holds it at 1
    curve: Callable[[ModuleType, Numbers, Numbers, Numbers], Curve]


def beverton_holt(xp: ModuleType, level: Numbers, steepness: Numbers, unfished: Numbers) -> Curve:
    share = (1 - steepness) / (4 * steepness)
    return Curve(unfished * share, (1 - share) / level, 0 * level)


def ricker(xp: ModuleType, level: Numbers, steepness: Numbers, unfished: Numbers) -> Curve:
    rate = 1.25 * xp.log(5 * steepness)
    return Curve(unfished * xp.exp(-rate), 0 * level, rate / (unfished * level))


RECRUITMENT_FORMS = Registry(
    RecruitmentForm("mean", "mean_recruitment", None, beverton_holt),
    RecruitmentForm(
        "beverton-holt",
        "unfished_recruitment",
        Default(0.75, Beta(dist="beta", a=4, b=2), lower=LEAST_STEEPNESS, upper=1.0),
        beverton_holt,
    ),
    RecruitmentForm(
        "ricker",
        "unfished_recruitment",
        Default(0.8, lognormal(0.8, 0.6), lower=LEAST_STEEPNESS),
        ricker,
    ),
)
